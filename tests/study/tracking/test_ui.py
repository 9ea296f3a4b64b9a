import json
import re
from urllib.request import ProxyHandler, build_opener

from koopfind.study.tracking import view
from tests.study.stores import free_port, listening, running, store_in, wait_until


def test_the_ui_opens_on_the_jobs_scores_and_a_jobs_page_shows_its_pareto_plot(moved):
    store, port = store_in(moved), free_port()
    experiment = store.experiments()["smoke"]
    saved = json.loads(json.loads(experiment.tags[view.TAG])["state"])
    jobs = list(store.runs([experiment.experiment_id], saved["searchFilter"]))
    assert "metrics.`score`" in saved["selectedColumns"]
    assert len(jobs) == 4 and all("score" in job.data.metrics for job in jobs)
    newest = [run.info.run_id for run in store.runs([experiment.experiment_id])][:4]
    assert set(newest) == {job.info.run_id for job in jobs}  # so MLflow's own view has them all

    def get(path):
        with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/{path}") as response:
            return response.read()

    with running("koopfind", "ui", "--port", port):
        wait_until(lambda: listening(port))
        assert view.page(experiment).encode() in get("")
        (picture,) = re.findall(r"\((\S+pareto.png)\)", jobs[0].data.tags["mlflow.note.content"])
        assert get(picture).startswith(b"\x89PNG")
