"""Other programs' JSON and XML, however they were saved."""

import pytest

from bridge.config.errors import ConfigError
from bridge.convert.import_common import SourceFile, read_json
from bridge.convert.xlights.xml_reader import read_xml

JSON = '{\r\n"name": "Façade\t2"\r\n}'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_json_in_each_encoding(encoding):
    assert read_json(SourceFile("f", JSON.encode(encoding)))["name"].text() == "Façade 2"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (JSON.encode("cp1252"), "f:2: is not in UTF-8. Save it as UTF-8"),
        (JSON.replace(": ", ":\u00a0").encode(), "f:2: .*no-break or wide space"),
        (JSON.encode() + b"\x1a", "f:3: .*invisible character"),
        (b"[]" + b" " * (2 << 20), "limit of 2 MiB"),
    ],
    ids=["code page", "space", "Ctrl-Z", "size"],
)
def test_json_that_cannot_be_read(data, message):
    with pytest.raises(ConfigError, match=message):
        read_json(SourceFile("f", data))


def xml(declared, name="Dveře"):
    declaration = f'<?xml version="1.0" encoding="{declared}"?>' if declared else ""
    return f'{declaration}\n<xrgb><model name="{name}"/></xrgb>'


def model_name(data):
    return read_xml(SourceFile("f", data), "xrgb", ["model"]).children[0].attributes["name"].text()


@pytest.mark.parametrize(
    "data",
    [
        xml("ISO-8859-2").encode("iso-8859-2"),
        xml("windows-1250").encode("cp1250"),
        xml("ISO-8859-1", "Dve&#345;e").encode("utf-8-sig"),
        xml("utf-8").encode("utf-8-sig"),
        xml("UTF-16").encode("utf-16"),
        xml("UTF-16").encode("utf-16-be"),
        xml(None).encode("utf-16"),
        xml(None).encode(),
        b"\r\n " + xml("ISO-8859-2").encode("iso-8859-2"),
    ],
)
def test_xml_is_read_as_it_declares(data):
    assert model_name(data) == "Dveře"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (xml("ISO-8859-1").encode(), "is in UTF-8 but declares ISO-8859-1"),
        (xml("windows-1252").encode("utf-8-sig"), "is in UTF-8 but declares windows-1252"),
        (xml("UTF-8").encode("cp1250"), "in another encoding"),
        (xml("UTF-8").encode("utf-16"), "declaration is incorrect"),
        (xml("UTF-16", "a").encode(), "declaration is incorrect"),
        (xml("UTF-32").encode("utf-32"), "in another encoding"),
        (xml("Shift_JIS", "屋根").encode("shift_jis"), "an encoding that cannot be read"),
        (xml("ANSI", "a").encode(), "an encoding that cannot be read"),
    ],
)
def test_xml_with_a_wrong_declaration_is_not_garbled(data, cause):
    with pytest.raises(ConfigError, match=f"{cause}.* Save it as UTF-8"):
        model_name(data)


def test_xml_past_the_size_limit():
    with pytest.raises(ConfigError, match="limit of 32 MiB"):
        model_name(xml("UTF-8").encode() + b" " * (32 << 20))
