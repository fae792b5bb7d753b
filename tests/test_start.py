import pytest

import start


def pins(*requirements):
    return start.lowest_versions(f"project.dependencies = {list(requirements)}")


def test_each_dependency_is_pinned_to_its_lower_bound():
    found = pins("a>=2", "b-c[d] <3, >= 1.2", "e~=0.4.1", "f>=5; python_version >= '3.12'")
    assert found == ["a==2", "b-c[d]==1.2", "e==0.4.1", "f==5; python_version >= '3.12'"]


def test_a_dependency_without_a_lower_bound_is_named():
    with pytest.raises(SystemExit, match="give 'b<3' a lower bound"):
        pins("a>=2", "b<3")


def test_every_dependency_of_the_project_has_a_lower_bound():
    assert start.lowest_versions((start.ROOT / "pyproject.toml").read_text("utf-8"))


def test_signing_and_verifying_a_certificate_bring_their_extra():
    assert start.extra_for(["certificate", "a.h5", "--sign", "key.p12"]) == "sign"
    assert start.extra_for(["verify", "a.PDF"]) == "sign"
    assert start.extra_for(["verify", "a.h5"]) == start.extra_for([]) == ""
