"""Where the command starts."""

from turnsketch_services.cli.tuning import tune_process


def main() -> None:
    tune_process()
    from turnsketch_services.cli.app import run_app  # Tuning must come before numpy is imported.

    run_app()
