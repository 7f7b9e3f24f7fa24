"""Requests to a server that a test has started."""

import json
import time
from http.client import HTTPConnection


def ask(port, path, body=None, method="POST", **headers):
    connection = HTTPConnection("127.0.0.1", port, timeout=120)
    headers = {"Content-Type": "application/json"} | {
        name.replace("_", "-"): value for name, value in headers.items()
    }
    connection.request("GET" if body is None else method, path, body, headers)
    reply = connection.getresponse()
    return reply.status, reply.read()


def get(port, path):
    status, reply = ask(port, path)
    assert status == 200, reply
    return json.loads(reply)


def state_after_job(port):
    while not (job := (state := get(port, "/state"))["job"]) or job["running"]:
        time.sleep(0.1)
    return state
