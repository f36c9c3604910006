"""A program at the API. An outside validator holds every response to the OpenAPI document."""

import functools

from openapi_core import Config, OpenAPI
from openapi_core.contrib.werkzeug import WerkzeugOpenAPIRequest, WerkzeugOpenAPIResponse
from openapi_core.deserializing.media_types.util import json_loads
from werkzeug import Request

from loader.portal.access.tokens import Tokens
from loader.portal.api.operations import document


@functools.cache
def _validator():
    return OpenAPI.from_dict(
        document(), Config(extra_media_type_deserializers={"application/problem+json": json_loads})
    )


class Program:
    def __init__(self, portal, user):
        self.token = Tokens(portal.site.store).add(user)
        self._app = portal.app

    def call(self, method, path, headers=(), **options):
        headers = {"Authorization": f"Bearer {self.token}", **dict(headers)}
        response = self._app.test_client().open(f"/api/v1/{path}", method=method, headers=headers, **options)
        response.make_sequence()
        asked = Request.from_values(response.request.path, method=method)  # the real one's body is used up
        _validator().validate_response(WerkzeugOpenAPIRequest(asked), WerkzeugOpenAPIResponse(response))
        return response

    def get(self, path):
        return self.call("GET", path)

    def post(self, name, content, key=None, route="submissions"):
        return self.call(
            "POST", route, {"Idempotency-Key": key} if key else {}, query_string={"name": name}, data=content
        )
