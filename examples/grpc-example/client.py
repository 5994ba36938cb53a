"""Calls the service as several users, and prints what each gets. The port is $PORT, or 50051."""

import base64
import os
import sys
from pathlib import Path

import grpc

sys.path.append(str(Path(__file__).resolve().parent / "proto"))
messages, services = grpc.protos_and_services("docs.proto")

address = f"127.0.0.1:{os.environ.get('PORT', 50051)}"
documents = services.DocumentsStub(grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]))


def describe(answer):
    if isinstance(answer, messages.Document):
        return f"{answer.title} ({answer.note or 'no note'})"
    if isinstance(answer, messages.DocumentId):
        return str(answer.id)
    if isinstance(answer, messages.Empty):
        return "OK"
    return ", ".join(map(describe, answer))


def call(user, method, request):
    credentials = base64.b64encode(f"{user}:{user}-password".encode()).decode()
    metadata = [("authorization", f"Basic {credentials}")] if user else []
    try:
        outcome = describe(getattr(documents, method)(request, metadata=metadata, timeout=60))
    except grpc.RpcError as error:
        outcome = error.code().name
    print(f"{user or 'anonymous'} {method}: {outcome}")


call(None, "Ping", messages.Empty())
call(None, "List", messages.Empty())
call("mallory", "Ping", messages.Empty())
call("alice", "List", messages.Empty())
call("alice", "Get", messages.DocumentId(id=3))
call("alice", "Get", messages.DocumentId(id=2))
call("alice", "Create", messages.Document(owner="root", title="Notes"))
call("alice", "Create", messages.Document(owner="alice", title="Notes"))
call("alice", "Purge", iter([messages.DocumentId(id=4)]))
call("root", "Purge", iter([messages.DocumentId(id=4)]))
call("alice", "Get", messages.DocumentId(id=4))
