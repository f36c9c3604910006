"""Declares a route once, for Flask and for the OpenAPI document."""

import functools
import inspect
import re
from collections.abc import Callable
from http import HTTPStatus
from typing import Any, NamedTuple

from apispec import APISpec
from flask import Blueprint, abort, request
from flask.typing import ResponseReturnValue
from pydantic import ValidationError
from pydantic.json_schema import models_json_schema

from loader.portal.api.guard import PREFIX, PROBLEM
from loader.portal.api.models import ApiModel, Problem
from loader.reading.text import quoted

ROOT = f"{PREFIX}v1"
blueprint = Blueprint("api", __name__, url_prefix=ROOT)

RouteView = Callable[..., ResponseReturnValue]

_REFERENCE = "#/components/schemas/{model}"
_BYTES = {"type": "string", "format": "binary"}


class _Operation(NamedTuple):
    method: str
    path: str
    view: RouteView
    query: type[ApiModel]
    gives: type[ApiModel] | str  # the response's model, or its media type if the response is not JSON
    status: int
    errors: tuple[int, ...]
    headers: dict[str, str]


_operations: list[_Operation] = []


def operation(
    method: str,
    path: str,
    gives: type[ApiModel] | str,
    query: type[ApiModel] = ApiModel,
    status: int = 200,
    errors: tuple[int, ...] = (),
    headers: dict[str, str] | None = None,
) -> Callable[[RouteView], RouteView]:
    """Returns a decorator that registers a view with Flask and in the OpenAPI document.

    The view's first argument is the request's query, validated against the model `query`.
    """

    def declare(view: RouteView) -> RouteView:
        @functools.wraps(view)
        def checked(**arguments: int) -> ResponseReturnValue:
            return view(_checked(query), **arguments)

        _operations.append(_Operation(method, path, view, query, gives, status, errors, headers or {}))
        blueprint.add_url_rule(path, view_func=checked, methods=[method])
        return view

    return declare


def _checked(model: type[ApiModel]) -> ApiModel:
    if twice := next((name for name, values in request.args.lists() if len(values) > 1), None):
        abort(400, f"The parameter {quoted(twice)} is given twice.")
    try:
        return model.model_validate(request.args.to_dict())
    except ValidationError as error:
        fault = error.errors()[0]
        known = f"it is unknown. This takes: {', '.join(model.model_fields) or 'none'}"
        cause = known if fault["type"] == "extra_forbidden" else fault["msg"].removeprefix("Value error, ")
        abort(400, f"The parameter {quoted(str(fault['loc'][0]))}: {cause}.")


@functools.cache
def document() -> dict[str, Any]:
    spec = APISpec("bidloader", "1", "3.1.0", servers=[{"url": ROOT}], security=[{"token": []}])
    spec.components.security_scheme("token", {"type": "http", "scheme": "bearer"})
    models: list[type[ApiModel]] = [Problem]
    models += dict.fromkeys(each.gives for each in _operations if not isinstance(each.gives, str))
    _, schemas = models_json_schema([(model, "validation") for model in models], ref_template=_REFERENCE)
    for name, schema in schemas["$defs"].items():
        spec.components.schema(name, schema)
    for each in _operations:
        spec.path(re.sub("<int:number>", "{id}", each.path), operations={each.method.lower(): _described(each)})
    return spec.to_dict()


def _described(each: _Operation) -> dict[str, Any]:
    query = each.query.model_json_schema(ref_template=_REFERENCE)
    parameters = [
        {"in": "query", "name": name, "required": name in query.get("required", ()), "schema": _not_null(schema)}
        for name, schema in query["properties"].items()
    ]
    parameters += [
        {"in": "header", "name": name, "description": words, "schema": {"type": "string"}}
        for name, words in each.headers.items()
    ]
    if "<" in each.path:
        parameters.append({"in": "path", "name": "id", "required": True, "schema": {"type": "integer"}})
    gives = {each.gives: {}} if isinstance(each.gives, str) else {"application/json": {"schema": each.gives.__name__}}
    contents = {each.status: gives} | {s: {PROBLEM: {"schema": "Problem"}} for s in (400, 401, 429, 503, *each.errors)}
    body = {"required": True, "content": {"application/octet-stream": {"schema": _BYTES}}}
    return {
        "operationId": each.view.__name__,
        "summary": inspect.getdoc(each.view),
        "parameters": parameters,
        "responses": {s: {"description": HTTPStatus(s).phrase, "content": contents[s]} for s in sorted(contents)},
        **({"requestBody": body} if each.method == "POST" else {}),
    }


def _not_null(schema: dict[str, Any]) -> dict[str, Any]:
    """Removes null from a query parameter's schema, because an optional parameter is left out, never sent as null."""
    rest = {key: value for key, value in schema.items() if key != "anyOf" and value is not None}
    return {**schema["anyOf"][0], **rest} if "anyOf" in schema else rest
