"""One trial as a pure function, and the means and likelihoods of finite runs."""
