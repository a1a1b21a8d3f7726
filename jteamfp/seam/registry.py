"""The one table of the forms of game."""

import functools
import pkgutil

from jteamfp.games.base import Game
from jteamfp.seam.form import Form

# Each form's name in stored files, and where its `Form` is. A form is imported when first needed.
FORMS = {
    "dense": "jteamfp.forms.tables.form:TableForm",
    "markov": "jteamfp.forms.markov.form:MarkovForm",
    "endless": "jteamfp.forms.endless.form:EndlessForm",
    "network": "jteamfp.forms.network.form:NetworkForm",
    "sites": "jteamfp.forms.sites.form:SiteForm",
    "features": "jteamfp.forms.features.form:FeatureForm",
}


@functools.cache
def form_class(kind: str) -> type[Form]:
    """Return the `Form` class that is registered under this name."""
    form = pkgutil.resolve_name(FORMS[kind])
    if form.kind != kind:  # its files would be written under one name, and looked up under another
        raise ValueError(f"{form.__name__}.kind is {form.kind!r}; make it {kind!r}, as in FORMS")
    return form


def form_of(game: object) -> Form:
    """Return the `Form` that answers for a game. Anything that isn't a game is refused."""
    for kind in FORMS:
        form = form_class(kind)
        if form.answers_for(game):
            return form(game)
    if isinstance(game, Game):
        raise ValueError(
            f"no form answers for a {type(game).__name__}; add one to FORMS, in seam/registry.py"
        )
    raise ValueError(
        f"expected a TeamGame or another form of game, not {game!r:.60}; build one, as with "
        "jt.make_game, take one from jt.catalog, or read a file with jt.load_game"
    )
