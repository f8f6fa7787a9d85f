import json
import zlib

from app.jobs.queue.records import pack, unpack

DOCUMENT = {"strikes": [k / 3 for k in range(5000)], "name": "März"}


def test_a_packed_document_is_in_the_format_that_the_first_release_reads_and_writes():
    assert json.loads(zlib.decompress(pack(DOCUMENT))) == DOCUMENT
    assert unpack(zlib.compress(json.dumps(DOCUMENT).encode(), 1)) == DOCUMENT
