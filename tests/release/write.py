"""Write `written/`. Run it once for each release, with that release's own Python and checkout:

PYTHONPATH=CHECKOUT CHECKOUT/.venv/bin/python tests/release/write.py
"""

import inspect
import json
import shutil
import sqlite3
import subprocess
import sys
import tarfile
import tempfile
from contextlib import chdir, closing
from pathlib import Path

import numpy as np
import typer
import yaml
from commands import OWN, PROJECT, SMOKE, TPE, WEAK, WRITTEN

import koopfind
from koopfind.cli import app

CHECKOUT = Path(koopfind.__file__).parents[2]


def run(*arguments):
    subprocess.run([sys.executable, *arguments], check=True)


def anonymous(file):
    return file.replace(uid=0, gid=0, uname="", gname="", deep=False)


def write_store():
    command = ["-c", "from koopfind.cli import main; main()"]
    for study in (SMOKE, OWN, WEAK):
        run(*command, "study", *study)
    run("-m", "sweeps.qr_sensitivity", *TPE, "search.trials=2")
    shutil.copy(CHECKOUT / "examples" / "predator_prey.csv", ".")
    run(*command, "discover", "predator_prey.csv", "--track", "--save", "ode.json")
    shutil.copy("ode.json", WRITTEN)
    run("-m", "analysis.tables")
    (WRITTEN / "tables").mkdir()
    for table in Path("reports/tables").glob("*.csv"):
        shutil.copy(table, WRITTEN / "tables")

    # MLflow stores absolute paths. These are as if the store had been written in /project.
    with closing(sqlite3.connect("mlruns/mlflow.db", isolation_level=None)) as database:
        for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
            update = f"UPDATE {table} SET {column} = replace({column}, ?, '/project')"
            database.execute(update, [str(Path.cwd())])
        database.execute("VACUUM")
    shutil.rmtree("mlruns/locks")
    for picture in list(Path("mlruns").rglob("*.png")):  # They are large, and never read back.
        picture.unlink()
    with tarfile.open(WRITTEN / "mlruns.tar.xz", "w:xz") as archive:
        archive.add("mlruns", filter=anonymous)


def write_models():
    x, t = np.linspace(0, 2 * np.pi, 24, endpoint=False), np.linspace(0, 2, 15)[:, None]
    u = sum(np.exp(-0.1 * k**2 * t) * np.sin(k * (x - t)) / k for k in (1, 2, 3))
    koopfind.discover(np.random.default_rng(0).normal(u, 0.005), t, x=x).save(
        WRITTEN / "field.json"
    )
    shown = {}
    for name, start in (("ode", [30.0, 4.0]), ("field", u[0].tolist())):
        model, times = koopfind.Model.load(WRITTEN / f"{name}.json"), [0, 0.5, 1]
        shown[name] = {"text": str(model), "latex": model.to_latex(), "start": start, "t": times}
        shown[name]["simulated"] = model.simulate(start, times).tolist()
    (WRITTEN / "models.json").write_text(json.dumps(shown))


def keys(config, prefix=""):
    return [
        key
        for name, value in config.items()
        for key in (keys(value, f"{prefix}{name}.") if isinstance(value, dict) else [prefix + name])
    ]


def write_surface():
    callables = {name: getattr(koopfind, name) for name in ("discover", "upsample")}
    for name in ("equations", "to_latex", "to_sympy", "to_pysindy", "simulate", "to_dict", "save"):
        callables[f"Model.{name}"] = getattr(koopfind.Model, name)
    callables["Model.load"] = koopfind.Model.load
    callables["KoopmanDerivative"] = koopfind.KoopmanDerivative
    files = sorted((CHECKOUT / "conf").rglob("*.yaml"))
    configs = {
        f.relative_to(CHECKOUT / "conf").as_posix(): yaml.safe_load(f.read_text()) for f in files
    }
    surface = {
        "arguments": {
            name: {
                p.name: "by name" if p.kind is p.KEYWORD_ONLY else place
                for place, p in enumerate(inspect.signature(function).parameters.values())
            }
            for name, function in callables.items()
        },
        "flags": {
            name: [
                flag for p in command.params for flag in p.opts + p.secondary_opts if "-" in flag
            ]
            for name, command in typer.main.get_command(app).commands.items()
        },
        "configs": {name: keys(config) for name, config in configs.items()},
        "targets": sorted({c["_target_"] for c in configs.values() if "_target_" in c}),
    }
    (WRITTEN / "surface.yaml").write_text(
        yaml.safe_dump(surface, sort_keys=False, default_flow_style=None)
    )


if __name__ == "__main__":
    WRITTEN.mkdir(parents=True)
    write_surface()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        shutil.copytree(PROJECT, ".", dirs_exist_ok=True)
        write_store()
    write_models()
