import io
import socket
import sys
import tempfile

import pytest

from fairim_torch import app, run
from fairim_torch.app import privacy, server
from tests.app.planner import SECRET, stars


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.invalid"},
        {"Host": "localhost.other.invalid:80"},
        {"Origin": "http://other.invalid"},
        {"Origin": "http://localhost:81"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_other_hosts_and_origins_can_neither_read_nor_change(planner, headers):
    assert planner.client.get(f"/{SECRET}/", headers=headers).status_code == 403
    assert planner.client.post(f"/{SECRET}/forget", headers=headers).status_code == 403
    assert planner.work.dataset is not None


@pytest.mark.parametrize("path", ["/", "/guess/", "/é/", "/static/app.js", f"/{SECRET[:-1]}/"])
def test_an_address_without_the_secret_is_refused_and_does_not_reveal_it(planner, path):
    reply = planner.client.get(path)
    assert reply.status_code == 403
    assert SECRET not in reply.text + str(reply.headers)


def test_the_browser_is_told_to_store_nothing_and_to_load_from_nowhere_else(planner):
    headers = planner.fetch().headers
    rules = dict(rule.split(maxsplit=1) for rule in headers["Content-Security-Policy"].split(";"))
    assert headers["Cache-Control"] == "no-store"
    assert rules["default-src"] == rules["frame-ancestors"] == "'none'"
    assert set(rules.values()) == {"'none'", "'self'"}


def test_an_upload_and_the_downloads_need_no_folder(newcomer, monkeypatch, tmp_path):
    files = stars()
    files["ties.csv"] += b"a,a0\r\n" * 200_000
    lines = [
        b'--cut\r\nContent-Disposition: form-data; name="files"; filename="%s"\r\n\r\n%s\r\n'
        % (name.encode(), content)
        for name, content in files.items()
    ]
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    body, kind = b"".join(lines) + b"--cut--\r\n", "multipart/form-data; boundary=cut"
    newcomer.client.post(f"/{SECRET}/files", input_stream=io.BytesIO(body), content_type=kind)
    newcomer.solve(groups=[], goal="total")
    assert b"\r\na,1," in newcomer.fetch("list.csv").data
    assert b"<h1>2 seeds" in newcomer.fetch("report.html").data
    assert list(tmp_path.iterdir()) == []


def test_the_limit_is_stated_and_a_file_past_it_leaves_the_work(planner):
    before = planner.work.dataset
    assert "up to 50 MB" in planner.open()
    page = planner.post("files", {"large.csv": bytes(privacy.UPLOAD_BYTES + 10**5)})
    assert "more than the page's limit of 50 MB" in page
    assert planner.work.dataset is before


def test_a_setting_cannot_name_a_file_on_this_computer(newcomer, tmp_path):
    files = stars()
    (tmp_path / "people.csv").write_bytes(files.pop("people.csv"))
    newcomer.post("files", files)
    page = newcomer.post("correction", other=f"'dataset.nodes={tmp_path / 'people.csv'}'")
    assert "Files are not named here" in page
    assert newcomer.work.dataset.attributes == []


def test_forgetting_leaves_no_name_on_any_page(planner):
    assert "small (3)" in planner.open("choose")
    planner.post("forget")
    for path in ("", "choose", "progress", "answer", "list.csv"):
        assert "Drop your files here" in planner.open(path)


def test_the_command_listens_on_loopback_at_a_new_secret_address(monkeypatch, capsys):
    bound = []

    def serve(listening):
        bound.append(listening.socket.getsockname())
        listening.server_close()

    monkeypatch.setattr(server.BaseWSGIServer, "serve_forever", serve)
    assert run.main(["app", "--no-browser"]) == run.main(["app", "--no-browser"]) == 0
    printed = [word.split("/") for word in capsys.readouterr().out.split() if "://" in word]
    assert [address[2] for address in printed] == [f"127.0.0.1:{port}" for _, port in bound]
    assert {host for host, _ in bound} == {"127.0.0.1"}
    assert printed[0][3] != printed[1][3]


def test_a_port_in_use_is_one_line(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert run.main(["app", "--port", str(taken.getsockname()[1])]) == 1
    assert "Leave --port out" in capsys.readouterr().err


def test_without_the_extra_the_command_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "flask", None)
    with pytest.raises(app.FairimError, match=r"pip install .*\[app\]"):
        app.main([])
