"""Short digests of what a campaign was flown with, so that it is not resumed with something else."""

import hashlib
from dataclasses import dataclass
from importlib.machinery import all_suffixes

from ...agents.user_code.origins import RECORDED, is_standard, package_of, place_of
from ...agents.user_code.survey import Survey

SCHEME = "2:"  # marks a fingerprint, which the digests of release 0.1.0 are not


@dataclass(frozen=True, slots=True)
class Fingerprint:
    """Of a user's class, and all the code and values that it uses. The rest of their files may change."""

    digest: str
    doubts: list[str]  # why the class may behave otherwise though the digest is the same


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def fingerprint(cls: type) -> Fingerprint:
    survey = Survey(cls)
    # Summaries record the versions of Python and of the main libraries. Nothing else would notice a change in the rest.
    modules = [name for name in survey.libraries if package_of(name) not in RECORDED]
    packages = {_holder(name, survey) for name in modules if not is_standard(package_of(name))}
    parts = [survey.digest, *map(_files_digest, sorted(packages))]
    return Fingerprint(SCHEME + digest(repr(parts).encode()), list(survey.doubts))


def _holder(module: str, survey: Survey) -> str:
    """A compiled module in the user's own package stands alone."""
    return module if survey.origins.is_own(package_of(module)) else package_of(module)


def _files_digest(package: str) -> str:
    if (place := place_of(package)) is None:
        return ""
    suffixes = tuple(suffix for suffix in all_suffixes() if suffix != ".pyc")
    files = sorted(file for file in [place, *place.rglob("*")] if file.name.endswith(suffixes) and file.is_file())
    digests = []
    for file in files:
        with file.open("rb") as contents:
            digests.append(hashlib.file_digest(contents, "sha256").digest())
    return digest(b"".join(digests))
