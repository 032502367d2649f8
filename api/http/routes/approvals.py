"""Changes that wait for an approver. One is kept as it was sent, and sent again in its sender's name once approved."""

from typing import Annotated

import orjson
from fastapi import APIRouter, Body, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.types import Message

from api.http.access import Approver, Engineer, Id, Paged, ProjectCall, Viewer
from api.http.problems import problem
from api.http.routes.uploads import Withdrawal
from api.http.schemas import Page, json_reply
from pipeline.jobs.edits import approving
from pipeline.jobs.edits.approving import Granted
from pipeline.model.approvals import ApprovalFacts, ApprovalStatus, NeedsApprovalError
from pipeline.model.base import Model, Text
from pipeline.model.errors import ConflictError
from pipeline.store import approvals, projects, tokens
from pipeline.store.approvals import NewApproval, StoredApproval
from pipeline.store.paging import Listing
from pipeline.store.tokens import Caller

router = APIRouter(tags=["approvals"])


class Remark(Model):
    note: Text = ""


NO_REMARK = Remark()


def _facts(approval: StoredApproval) -> ApprovalFacts:
    return ApprovalFacts(**{name: getattr(approval, name) for name in ApprovalFacts.model_fields})


def hold(request: Request, error: Exception) -> Response:
    """Answers 202 in place of any route whose change was undone for want of an approval."""
    assert isinstance(error, NeedsApprovalError)
    caller, body, scope = request.state.caller, request.state.body, request.scope
    if body is None:
        return problem(409, "This needs an approver, and is too large to wait for one. Send the changed rows alone.")
    sent = {"method": request.method, "path": scope["path"], "query": scope["query_string"].decode("latin-1")}
    sent["media_type"] = request.headers.get("content-type", "")
    with request.app.state.database.transaction() as connection:
        project = projects.get(connection, request.path_params["key"])
        new = NewApproval(project.id, caller.name, caller.id, error.effects, error.deeds, sent, bytes(body))
        reply = json_reply(_facts(approving.ask(connection, project, new)))
    reply.status_code = 202
    return reply


@router.get("/projects/{key}/approvals")
def list_approvals(call: Viewer, paging: Paged, status: ApprovalStatus | None = None) -> Page[ApprovalFacts]:
    """With `approvals` on, any write that loosens the watch changes nothing, and answers 202 with one of these."""
    with call.transaction() as connection:
        found: Listing[StoredApproval] = approvals.listing(connection, call.project.id, paging, status)
    return Page(items=list(map(_facts, found.items)), next=found.next)


@router.get("/projects/{key}/approvals/{approval_id}")
def get_approval(call: Viewer, approval_id: Id) -> ApprovalFacts:
    with call.transaction() as connection:
        return _facts(approvals.get(connection, call.project.id, approval_id))


def _waiting(call: ProjectCall, approval_id: int) -> tuple[StoredApproval, Caller, bytes]:
    with call.transaction() as connection:
        approval = approvals.get(connection, call.project.id, approval_id)
        sender, body = tokens.caller(connection, approval.token_id), approvals.body_of(connection, approval_id)
    if approval.status != "waiting":
        raise ConflictError("This request has been decided already.")
    approving.require_a_second_person(approval.requested_by, approval.token_id, call.caller)
    if sender is None:
        raise ConflictError("Whoever asked for this can no longer sign in. Refuse it.")
    return approval, sender, body


async def _send_again(request: Request, granted: Granted, sender: Caller, body: bytes) -> None:
    sent, replies = granted.approval.request, list[Message]()
    scope = {name: request.scope[name] for name in ("type", "asgi", "http_version", "scheme", "server", "client")}
    scope |= {"method": sent["method"], "path": sent["path"], "query_string": sent["query"].encode("latin-1")}
    scope |= {"headers": [(b"content-type", sent["media_type"].encode("latin-1"))], "root_path": ""}
    scope["state"] = {"caller": sender, "granted": granted}

    async def receive() -> Message:
        return {"type": "http.request", "body": body}

    async def send(message: Message) -> None:
        replies.append(message)

    await request.app(scope, receive, send)
    if replies[0]["status"] >= 300:
        raise ConflictError(orjson.loads(replies[1]["body"])["detail"])


def _approved(call: ProjectCall, granted: Granted) -> ApprovalFacts:
    """A change that turned out to change nothing has not recorded its approval."""
    with call.transaction() as connection:
        approval = approvals.get(connection, call.project.id, granted.approval.id)
        if approval.status == "waiting":
            approval = approving.decide(
                connection, call.project, approval.id, "approved", granted.approver, granted.note
            )
    return _facts(approval)


@router.post("/projects/{key}/approvals/{approval_id}/approve")
async def approve_change(
    call: Approver, approval_id: Id, request: Request, remark: Annotated[Remark, Body()] = NO_REMARK
) -> ApprovalFacts:
    """Makes the change. 409 if it would now do more than its `effects` say."""
    approval, sender, body = await run_in_threadpool(_waiting, call, approval_id)
    granted = Granted(approval, call.caller.name, remark.note)
    await _send_again(request, granted, sender, body)
    return await run_in_threadpool(_approved, call, granted)


@router.post("/projects/{key}/approvals/{approval_id}/refuse")
def refuse_change(call: Engineer, approval_id: Id, refusal: Withdrawal) -> ApprovalFacts:
    """By an approver, or by whoever asked."""
    with call.transaction() as connection:
        if approvals.get(connection, call.project.id, approval_id).token_id != call.caller.id:
            call.require("approver")
        return _facts(
            approving.decide(connection, call.project, approval_id, "refused", call.caller.name, refusal.reason)
        )
