"""The one table of the forms of game."""

import functools
import pkgutil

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
    return pkgutil.resolve_name(FORMS[kind])


def form_of(game: object) -> Form:
    """Return the `Form` that answers for a game. Anything that isn't a game is refused."""
    for kind in FORMS:
        form = form_class(kind)
        if form.answers_for(game):
            return form(game)
    raise ValueError(
        f"expected a TeamGame, MarkovGame or NetworkGame, not {game!r:.60}; "
        "build one, take one from jt.catalog, or read a file with jt.load_game"
    )
