"""The sample day, 9 April 2024, as a stored calibration to price from."""

from app.samples.synthetic import synthetic_day
from tests.support.days import ONE_FACTOR, day_body

MAY, JUNE = "2024-05-22", "2024-06-18"
BETWEEN = "2024-05-29"  # a weekly expiry that the sample does not quote


class Stored:
    def __init__(self, client, model=ONE_FACTOR, **fields):
        body = day_body(synthetic_day()) | {"model": model} | fields
        job = client.post("/v1/calibrations?wait=60", json=body).json()
        assert job["status"] == "succeeded", job
        self.client, self.id, self.result = client, job["id"], job["result"]

    def post(self, route, **body):
        return self.client.post(f"/v1/calibrations/{self.id}/{route}", json=body)

    def get(self, route, **params):
        return self.client.get(f"/v1/calibrations/{self.id}/{route}", params=params)


def checked(reply, schema):
    """The body of `reply`, once it is seen to have exactly this schema."""
    assert reply.status_code == 200, reply.text
    schema.model_validate_json(reply.content, strict=True, extra="forbid")
    return reply.json()


def codes(part):
    """Of a reply's warnings, but for those that it passes on from the fit."""
    return [
        each["code"] for each in part["warnings"] if not each["detail"].startswith("in the fit")
    ]
