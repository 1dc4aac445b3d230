"""The imports that a job's hash follows."""

import pytest

from ivbounds_workflow._sources import imported


@pytest.mark.parametrize(
    "source",
    [
        "import first, last\n\ndef plain():\n    pass\n",
        "import first\n\ndef plain():\n    pass\n\ndef late():\n    if 1: import last\n",
        "import first\n\nclass Late:\n    import last\n\n@cache\ndef plain():\n    pass\n",
        'import first, last\nTEXT = """\n\ndef quoted():\n"""\n',
    ],
    ids=["at the top", "in the last function", "in a class", "before a quoted definition"],
)
def test_an_import_is_found_wherever_it_stands(source, tmp_path):
    (path := tmp_path / "module.py").write_text(source)
    assert imported("module", path) == ["first", "last"]
