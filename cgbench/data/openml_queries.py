"""What the `openml` package says of a data set, a task or a suite. This is a script.

The package sets no timeout, is slow to import, and is not safe for two processes with one cache.
So it runs in a process of its own with a private cache, and answers in JSON.
"""

import functools
import json
import os
import re
import sys
import time
from typing import Any
from xml.parsers.expat import ExpatError

import requests

from cgbench.data.download import ATTEMPTS, RETRY_PAUSE_SECONDS, host_fault, timeouts

DATA, TASK, SUITE = "data", "task", "suite"
TRY_LATER = 107  # OpenML's code for an overloaded database


def server() -> str:
    base = os.environ.get("CGBENCH_OPENML_URL") or "https://www.openml.org"
    return f"{base.rstrip('/').removesuffix('/api/v1/xml')}/api/v1/xml"


def answer(kind: str, key: str, cache: str) -> dict[str, Any]:
    """The `facts`, an `error`, or a `host_fault`."""
    import openml

    request = functools.partialmethod(requests.Session.request, timeout=timeouts())
    requests.Session.request = request  # type: ignore[method-assign,assignment]
    openml.config.server = server()
    openml.config.apikey = ""  # The package would send the user's key to any server.
    openml.config.set_root_cache_directory(cache)
    openml.config.set_retry_policy("robot", n_retries=1)
    query = {DATA: _data_set, TASK: _task, SUITE: _suite}[kind]
    for attempt in range(ATTEMPTS):
        time.sleep(attempt * RETRY_PAUSE_SECONDS)
        try:
            return {"facts": query(key)}
        except openml.exceptions.OpenMLServerException as error:
            cause = f"OpenML says: {plain(error.message)}"
            if error.code != TRY_LATER:
                break
        except openml.exceptions.OpenMLPrivateDatasetError as error:
            return {"error": f"OpenML says: {plain(str(error))}"}
        except Exception as error:
            if fault := host_fault(error, server()):
                return {"host_fault": fault}
            cause = f"no usable description ({_cause(error)})"
    return {"error": cause}


def _data_set(key: str) -> dict[str, Any]:
    from openml.datasets import get_dataset

    found = get_dataset(int(key), download_data=False)
    description = {
        "url": found.url,
        "md5": found.md5_checksum,
        "target": found.default_target_attribute,
        "ignore": list(filter(None, [found.row_id_attribute, *(found.ignore_attribute or ())])),
    }
    return {"name": found.name, "description": description, "parquet_url": found._parquet_url}


def _task(key: str) -> dict[str, Any]:
    """Of a task that is no classification, only its `other_kind`. A number not stated is 0."""
    from openml.tasks import TaskType
    from openml.tasks.functions import _get_task_description

    try:
        # `get_task` would also ask for the list of features, and fail without it.
        task = _get_task_description(int(key))
    except (NotImplementedError, ValueError) as error:
        # The package has no class for some kinds of task, and does not know the newest.
        if kind := re.match(
            r"Task type (.+) not supported|(\d+) is not a valid TaskType", str(error)
        ):
            return {"other_kind": kind[1] or f"type {kind[2]}"}
        raise
    if task.task_type_id != TaskType.SUPERVISED_CLASSIFICATION:
        return {"other_kind": task.task_type}
    stated = task.estimation_procedure["parameters"]
    return {
        "data_id": task.dataset_id,
        "data": _data_set(str(task.dataset_id)),
        "target": task.target_name,
        "procedure": task.estimation_procedure["type"],
        "splits_url": task.estimation_procedure["data_splits_url"],
        "n_repeats": int(stated.get("number_repeats") or 0),
        "n_folds": int(stated.get("number_folds") or 0),
    }


def _suite(key: str) -> dict[str, Any]:
    from openml.study import get_suite

    return {"tasks": get_suite(key).tasks or []}


def _cause(error: Exception) -> str:
    if status := re.search(r"Status code: (\d+)", str(error)):
        return f"HTTP {status[1]}"
    if str(error).startswith("Unexpected entity type"):
        return "it is a study of runs, not a suite of tasks"
    if isinstance(error, requests.RequestException):
        return "the reply was cut off"
    if isinstance(error, (ExpatError, KeyError)) or isinstance(error.__cause__, ExpatError):
        return "the reply is not OpenML's XML; is the service down?"
    return plain(str(error)) or type(error).__name__


def plain(message: str) -> str:
    """One line, without the markup that the package quotes or the `None` that it appends."""
    words = re.split(r"<[A-Za-z!?/]", message)[0].split()
    return " ".join(words).removesuffix("- None").rstrip(" -:")[:200]


if __name__ == "__main__":
    print(json.dumps(answer(sys.argv[1], sys.argv[2], os.environ["OPENML_CACHE_DIR"])))
