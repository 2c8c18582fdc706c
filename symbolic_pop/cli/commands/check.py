"""``symbolic-pop check``."""

from typing import Annotated

import typer

from symbolic_pop.cli import options


def command(
    claims: Annotated[str, typer.Argument(metavar="CLAIMS.toml", help="A claims file.")],
    settings: options.SetOption = None,
    format: options.FormatOption = None,
    output: options.OutputOption = None,
) -> None:
    """Test your own formulas and theorems against a model.

    A claim is about all parameters in their ranges; --set holds one at a value. The exit status
    is 1 if a claim is false. Formats: text, json, latex, latex-fragment, markdown, html.

    Example: symbolic-pop check claims.toml --set c=1
    """
    from symbolic_pop.analysis.claims.check import verdicts_on
    from symbolic_pop.model.claims.claim import read_claims
    from symbolic_pop.report.output import REPORTS, choose_format

    format = choose_format(format, output, REPORTS)
    with options.printed_warnings():
        model, listed = read_claims(claims)
        options.protect(output, claims, model)
        result = verdicts_on(model, listed, options.assignments(settings), origin=claims)
    options.deliver(result, format, output, result.warnings)
    if any(found.verdict == "false" for found in result):
        raise typer.Exit(1)
