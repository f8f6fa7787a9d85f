import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.api.shell import problem, serving


@pytest.fixture(scope="module")
def client():
    with serving(api_keys="a-key") as client:
        yield client


@pytest.mark.parametrize("path", ["/", "/static/index.html", "/docs", "/docs/start.js"])
def test_pages_are_public_under_a_strict_policy(client, path):
    reply = client.get(path)
    assert reply.status_code == 200
    policy = dict(
        rule.split(" ", 1) for rule in reply.headers["Content-Security-Policy"].split("; ")
    )
    assert policy["default-src"] == policy["frame-ancestors"] == "'none'"
    assert policy["script-src"] == policy["style-src"] == policy["connect-src"] == "'self'"


def test_an_unchanged_file_is_not_sent_twice(client):
    tag = client.get("/docs/start.js").headers["ETag"]
    assert client.get("/docs/start.js", headers={"If-None-Match": tag}).status_code == 304


def test_a_bad_range_gets_the_whole_file(client):
    assert client.get("/docs/start.js", headers={"Range": "bytes=99999-"}).status_code == 200


@pytest.mark.parametrize("path", ["/docs/%2e%2e/main.py", "/docs/%00", "/docs/" + "a" * 500])
def test_nothing_outside_the_folder_is_served(client, path):
    problem(client.get(path), 404, "not_found")


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on PATH")
def test_the_reference_works_offline_and_sends_its_example(client):
    complaints, hosts = [], set()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page()
        page.on("console", lambda line: line.type == "error" and complaints.append(line.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda request: hosts.add(urlsplit(request.url).netloc))
        page.goto(str(client.base_url.join("/docs")))
        page.get_by_role("button", name="Authorize").first.click()
        page.locator(".auth-container input").fill("a-key")
        page.locator(".auth-container button.authorize").click()
        page.locator(".btn-done").click()
        page.locator('[data-path="/v1/prices"]').click()
        page.get_by_role("button", name="Execute").click()
        reply = page.locator(".live-responses-table")
        expect(reply).to_contain_text("implied_vol", timeout=120_000)
        browser.close()
    assert complaints == []
    assert hosts - {""} == {client.base_url.netloc.decode()}
