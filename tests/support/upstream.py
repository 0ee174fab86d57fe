"""A loopback server that answers as UCI and OpenML do, and can misbehave."""

import hashlib
import io
import re
import threading
import zipfile
from collections import Counter
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

DESCRIPTION = """<oml:data_set_description xmlns:oml="http://openml.org/openml">
<oml:id>{id}</oml:id><oml:name>served</oml:name><oml:version>1</oml:version>
<oml:description>A test.</oml:description><oml:format>ARFF</oml:format>
<oml:licence>Public</oml:licence><oml:url>{url}</oml:url><oml:md5_checksum>{md5}</oml:md5_checksum>
{more}</oml:data_set_description>"""
ERROR = """<oml:error xmlns:oml="http://openml.org/openml">
<oml:code>{}</oml:code><oml:message>{}</oml:message></oml:error>"""

TASK = """<oml:task xmlns:oml="http://openml.org/openml"><oml:task_id>{id}</oml:task_id>
<oml:task_type_id>{kind[0]}</oml:task_type_id><oml:task_type>{kind[1]}</oml:task_type>
<oml:input name="source_data"><oml:data_set><oml:data_set_id>{data_id}</oml:data_set_id>
<oml:target_feature>{target}</oml:target_feature></oml:data_set></oml:input>
<oml:input name="estimation_procedure"><oml:estimation_procedure>
<oml:type>{procedure}</oml:type><oml:data_splits_url>-</oml:data_splits_url>
<oml:parameter name="number_repeats">{repeats}</oml:parameter><oml:parameter name="percentage"/>
<oml:parameter name="number_folds">{folds}</oml:parameter>
</oml:estimation_procedure></oml:input></oml:task>"""
SUITE = """<oml:study xmlns:oml="http://openml.org/openml"><oml:id>99</oml:id>
<oml:main_entity_type>{entity}</oml:main_entity_type><oml:name>served</oml:name>
<oml:description>A test.</oml:description><oml:status>active</oml:status>
<oml:creation_date>2020-01-01T00:00:00</oml:creation_date><oml:creator>1</oml:creator>
<oml:tasks>{tasks}</oml:tasks></oml:study>"""


class Upstream(ThreadingHTTPServer):
    """`faults[path]` lists what goes wrong with the next requests for that path.

    A pair is one of OpenML's errors: its code and its message. A float is seconds of delay.
    `heard` has the line and the headers of every request.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files, self.faults, self.requests = {}, {}, Counter()
        self.closing, self.heard = threading.Event(), []

    def add_uci(self, entry, content):
        if entry.uci_address.endswith(".zip"):
            packed = io.BytesIO()
            with zipfile.ZipFile(packed, "w") as archive:
                archive.writestr(entry.uci.file, content)
            content = packed.getvalue()
        self.files[path := f"/static/public/{entry.uci_address}"] = content
        return path

    def add_openml(self, data_id, content, **fields):
        """Returns the paths of the description and of the file."""
        paths = f"/api/v1/xml/data/{data_id}", f"/data/v1/download/{data_id}/served.arff"
        more = "".join(f"<oml:{name}>{value}</oml:{name}>" for name, value in fields.items())
        md5 = hashlib.md5(content).hexdigest()
        description = DESCRIPTION.format(id=data_id, url=self.url + paths[1], md5=md5, more=more)
        self.files.update(zip(paths, (description.encode(), content), strict=True))
        return paths

    def add_task(
        self,
        task_id,
        data_id,
        target,
        splits,
        kind=(1, "Supervised Classification"),
        xml=None,
        **stated,
    ):
        """Returns the path of the splits, which takes the place of any address in `xml`."""
        stated = {"procedure": "crossvalidation", "repeats": 1, "folds": ""} | stated
        xml = xml or TASK.format(id=task_id, kind=kind, data_id=data_id, target=target, **stated)
        path = f"/api_splits/get/{task_id}/Task_{task_id}_splits.arff"
        xml, n_addresses = re.subn("(?<=<oml:data_splits_url>)[^<]*", self.url + path, xml)
        assert n_addresses == 1
        self.files[f"/api/v1/xml/task/{task_id}"] = xml.encode()
        self.files[path] = splits
        return path

    def add_suite(self, key, task_ids, entity="task"):
        tasks = "".join(f"<oml:task_id>{number}</oml:task_id>" for number in task_ids)
        self.files[f"/api/v1/xml/study/{key}"] = SUITE.format(entity=entity, tasks=tasks).encode()


@contextmanager
def serving():
    server = Upstream()
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    try:
        yield server
    finally:
        server.closing.set()
        server.shutdown()
        server.server_close()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, path = self.server, self.path.partition("?")[0]
        server.requests[path] += 1
        fault = server.faults[path].pop(0) if server.faults.get(path) else None
        server.heard.append(f"{self.requestline}\n{self.headers}")
        if isinstance(fault, float) and server.closing.wait(fault):
            return None
        if path not in server.files or isinstance(fault, int):
            return self.send_error(fault or 404)
        body = b"<!DOCTYPE html><html>Back soon" if fault == "html" else server.files[path]
        if isinstance(fault, tuple):
            body = ERROR.format(*fault).encode()
        self.send_response(412 if isinstance(fault, tuple) else 200)
        self.send_header("Content-Length", str(2**40 if fault == "huge" else len(body)))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if fault in ("cut", "stall") else body)
        if fault == "stall":
            server.closing.wait(60)

    def log_message(self, *arguments):
        pass
