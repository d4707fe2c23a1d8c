import functools
import http.server
import os
import threading

import pytest

from comic_engine import Result
from comic_engine.basics.credentials import redact
from comic_engine.basics.dates import acquisition_date
from comic_engine.basics.image_names import short_name
from tests.support.scenes import comic, snapshot


@pytest.mark.parametrize(
    ("text", "clean"),
    [
        ("https://a.test/b.tif?st=2024-05-21&sig=x/y%3D", "https://a.test/b.tif"),
        ("/vsicurl/https://ana:p@ss@a.test/b.tif?SECRET", "/vsicurl/https://a.test/b.tif"),
        ("/vsicurl?cookie=x&url=http%3A%2F%2Fa.test%2Fb.tif%3Fsig%3Dx", "/vsicurl/http://a.test/b.tif"),
        ("http://a.test/1.tif?k=x|http://a.test/2.tif?k=y", "http://a.test/1.tif|http://a.test/2.tif"),
        ("'http://a.test/b?k=x' fails (b.tif?k=x). Why?", "'http://a.test/b' fails (b.tif). Why?"),
        ("PG:dbname=gis password='a b' table=t", "PG:dbname=gis table=t"),
        ("bright before only (cloud?), C:\\a@b\\c=d.tif",) * 2,
    ],
)  # fmt: skip
def test_only_the_credentials_go(text, clean):
    assert redact(text) == clean


def test_a_token_gives_neither_a_name_nor_a_date():
    link = "https://a.test/post.tif?st=2024-05-21&sig=a/2024-05-22"
    assert (short_name(link), acquisition_date(link)) == ("post.tif", None)
    assert str(acquisition_date(link.replace("post", "20210713"))) == "2021-07-13"


def test_a_signed_link_leaves_its_token_nowhere(pair, tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    files = functools.partial(
        http.server.SimpleHTTPRequestHandler, directory=os.path.dirname(pair[1])
    )
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), files) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        link = f"http://ana:MADEUP@127.0.0.1:{server.server_port}/post.tif?st=2024-05-21&sig=MADEUP"
        done = comic("detect", pair[0], link, "--out", tmp_path, "--report")
        refused = comic("detect", pair[0], link.replace("post", "gone"), "--out", tmp_path / "no")
        server.shutdown()
    assert (done.returncode, refused.returncode) == (0, 2)
    assert "MADEUP" not in done.stdout + done.stderr + refused.stderr
    assert [name for name, data in snapshot(tmp_path).items() if data and b"MADEUP" in data] == []
    post = Result.open(tmp_path).run.inputs.post
    assert (post.name, post.date) == ("post.tif", None)
