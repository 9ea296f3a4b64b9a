"""What MLflow's UI shows first: the jobs with their scores, and on a job's page its plots."""

import json
from collections.abc import Iterable

from mlflow import MlflowClient
from mlflow.entities import Experiment

KEY = "koopfind"
TAG = f"mlflow.sharedViewState.{KEY}"  # where the UI keeps a saved view


def save(client: MlflowClient, experiment_id: str, kind: str, metrics: Iterable[str]) -> None:
    """Save a view of one kind of run. MLflow's default has no metrics, and stops at 100 runs."""
    name, columns = "attributes.`Run Name`", [f"metrics.`{metric}`" for metric in metrics]
    state = {
        "searchFilter": f"tags.`koopfind.kind` = '{kind}'",
        "selectedColumns": columns,
        "columnOrder": [name, *sorted(columns, key=lambda column: "score" not in column)],
        "columnWidths": {name: 320},
    }
    saved = {"name": "Scores", "createdAt": 0, "state": json.dumps(state)}
    client.set_experiment_tag(experiment_id, TAG, json.dumps(saved))


def page(experiment: Experiment) -> str:
    """The address of an experiment's runs, from the root of the UI."""
    saved = f"&viewStateShareKey={KEY}" if TAG in experiment.tags else ""
    return f"#/experiments/{experiment.experiment_id}/runs?workflowType=machine_learning{saved}"


def opening(first_page: str) -> str:
    """A script for the UI's one HTML page. Only the browser knows what follows the #."""
    return f"""<script>
location.hash ||= {json.dumps(first_page)};
// The layout for experiments, and no chat panel over half of the table, until the user says so.
localStorage["mlflow.workflowType_v1"] ??= '"machine_learning"';
localStorage["mlflow.assistant.fab.autoOpenedOnFirstLoad_v1"] ??= "true";
</script>"""


def description(run_id: str, pictures: Iterable[str]) -> str:
    """Markdown for the top of a run's page, which shows these of its artifacts."""
    return "\n\n".join(
        f"![{name}](get-artifact?run_uuid={run_id}&path={name})" for name in pictures
    )
