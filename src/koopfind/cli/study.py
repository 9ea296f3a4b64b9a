"""`koopfind study`."""

import typer


def study(context: typer.Context) -> None:
    """Run benchmark studies, such as: koopfind study +experiment=smoke -m"""
    from koopfind.study import main

    main(context.args)
