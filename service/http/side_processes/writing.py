"""A side process that writes a job's report, or one of its tables."""

import json
import os
import traceback
from typing import Any

from wattworth.caches import private_folder
from wattworth.schemas.jobs import Job
from wattworth.schemas.kinds import KINDS
from wattworth.service.http.side_processes.pool import Message, answer_orders
from wattworth.service.reports.tables import to_csv


def _write(order: dict[str, Any], documents: bytes) -> Message:
    job, cut = Job.model_validate(order["job"]), order["result_size"]
    try:
        result = KINDS[job.kind].result.model_validate_json(documents[:cut])
        if order["table"]:
            return {}, to_csv(result, order["table"])
        from wattworth.service.reports.page import render  # Tables need no Matplotlib.

        return {}, render(job, json.loads(documents[cut:]), result, order["series"]).encode()
    except Exception:
        return {"failure": traceback.format_exc()}, b""


def _place_font_cache() -> None:
    """With no home to write, Matplotlib would list the fonts anew and leave a folder each time."""
    if "MPLCONFIGDIR" in os.environ or os.access(os.path.expanduser("~"), os.W_OK):  # noqa: PTH111
        return
    if folder := private_folder("matplotlib"):
        os.environ["MPLCONFIGDIR"] = str(folder)


_place_font_cache()
answer_orders(_write)
