"""Storage options on their way to another process, in a pickle that holds no credentials.

The other process takes credentials from its environment, which it has often inherited. If the
options gave an endpoint and credentials for it, those of the environment are for another service,
and must not go to that endpoint. So the pickle holds digests by which they can be recognised.
"""

import errno
import hashlib
import re
from typing import NamedTuple, Self

from . import _native, _places
from ._places import StorageOptions

# Any option that is not named here is taken for a secret.
_PUBLIC_OPTION = re.compile(
    r"""(aws_|google_|azure_storage_|azure_)?(
        (\w+_)?endpoint(_url(_s3)?)? | base_url | (default_)?region | account_name | use_emulator
        | allow_\w+ | skip_signature | unsigned_payload | virtual_hosted_style_request
        | request_payer | s3_express | conditional_put | checksum_algorithm
        | server_side_encryption | sse_kms_key_id | sse_bucket_key_enabled
        | (\w+_)?timeout | proxy_url | proxy_excludes | http[12]_only | user_agent
    )""",
    re.VERBOSE | re.IGNORECASE,
)
_ENDPOINT = re.compile(
    r"(aws_|google_|azure_storage_|azure_)?(endpoint(_url(_s3)?)?|base_url)", re.IGNORECASE
)

# Stands for the identity that a machine's metadata service gives a process without credentials.
_MACHINE = b"machine"
# Settings that only say where to fetch the identity of a machine or a container.
_MACHINE_SETTING = re.compile("container_|web_identity|federated_token|msi_resource|object_id")


class PickledOptions(NamedTuple):
    # These say where a service is and how to speak to it, but not who is speaking.
    public: tuple[tuple[str, str], ...] = ()
    # The digests of the credentials that the first process had, and did not use for the endpoint.
    unused: frozenset[bytes] = frozenset()

    @classmethod
    def of(cls, place: str, options: StorageOptions | None) -> Self:
        given = _places.as_text(options)
        public = {
            key: value
            for key, value in given.items()
            if _PUBLIC_OPTION.fullmatch(key) and "@" not in value and "?" not in value
        }
        unused: frozenset[bytes] = frozenset()
        if given != public and any(map(_ENDPOINT.fullmatch, public)):
            unused = (_digests(place, public) | {_MACHINE}) - _digests(place, given)
        return cls((*public.items(),), unused)

    def for_this_process(self, place: str) -> dict[str, str]:
        """The options, unless they would lead credentials to an endpoint that they are not for."""
        options = dict(self.public)
        if self.unused and self.unused & _digests(place, options):
            raise PermissionError(
                errno.EACCES,
                "the credentials in storage_options do not reach other processes, and this one "
                "has none of its own for their endpoint; put them in its environment, with no "
                "session token of other keys",
            )
        return options


def _digests(place: str, options: dict[str, str]) -> frozenset[bytes]:
    """One for each part of the credentials that requests would have, or else for the machine."""
    try:
        parts = _native.credentials(place, _native.WriterOptions(storage_options=options))
    except ValueError:
        # No request is made with credentials that are not valid.
        return frozenset()
    if not parts or any(_MACHINE_SETTING.search(name) for name, _ in parts):
        return frozenset({_MACHINE})
    return frozenset(
        hashlib.sha256(f"{name}={value}".encode()).digest()
        for name, value in parts
        # A secret may be a password that its digest would let others guess. Its id stands for it.
        if "secret" not in name and "skip_signature" not in name
    )
