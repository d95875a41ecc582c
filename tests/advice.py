"""Follows the advice in a refusal or a warning, as a user would."""

import re

_FLAGS = "columns|operations|kind|format|separator|decimal-mark|decimals|ids|files|sheet"
_WITH_VALUE = rf"--({_FLAGS}) '?([^\s']+?)'?[.,]?(?=\s|$)"
_SWITCH = r"--(no-)?(bipartite|directed)"
_BETWEEN_CHOICES = r",? or (?:else )?(?=--)"


def choices_in(message):
    """The options of `read` for each way out that the message offers, in order."""
    choices = []
    for text in re.split(_BETWEEN_CHOICES, str(message)):
        options = {name.replace("-", "_"): value for name, value in re.findall(_WITH_VALUE, text)}
        options |= {name: not no for no, name in re.findall(_SWITCH, text)}
        if "decimals" in options:
            options["decimals"] = int(options["decimals"])
        if options:
            choices.append(options)
    return choices
