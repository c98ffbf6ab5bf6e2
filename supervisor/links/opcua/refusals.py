"""Puts a server's status codes into words."""

from asyncua.ua import StatusCode, UInt32

from supervisor.links.certificates import Identity, fingerprint

_SESSIONS = "has no session free; close other clients, or wait until their sessions time out"
_BUSY = "is busy; it may be starting, or taking a download"
_LOGIN = "refuses the login; check `user` and the password, and that user's rights on the PLC"
_ENDED = "has ended the session; it may have restarted"
_CAUSES = {
    "BadTooManySessions": _SESSIONS,
    "BadMaxConnectionsReached": _SESSIONS,
    "BadTcpNotEnoughResources": _SESSIONS,
    "BadTcpServerTooBusy": _BUSY,
    "BadServerTooBusy": _BUSY,
    "BadResourceUnavailable": _BUSY,
    "BadServerHalted": _BUSY,
    "BadUserAccessDenied": _LOGIN,
    "BadIdentityTokenInvalid": _LOGIN,
    "BadIdentityTokenRejected": _LOGIN,
    "BadSessionIdInvalid": _ENDED,
    "BadSessionClosed": _ENDED,
    "BadSecureChannelIdInvalid": _ENDED,
    "BadTcpEndpointUrlInvalid": "does not know this address; check the path at the end of `url`",
}


def refusal(code: int, identity: Identity | None = None) -> str:
    """The rest of a sentence that starts with the server's address."""
    name = StatusCode(UInt32(code)).name
    cause = _CAUSES.get(name, "refuses the request; see the PLC's diagnostics")
    if identity is not None and name == "BadCertificateUriInvalid":
        cause = (
            f"rejects our application URI {identity.uri}; allow that URI on the PLC, or issue a certificate "
            "with the URI that it expects, and name it in `client_certificate`"
        )
    elif identity is not None and name == "BadCertificateTimeInvalid":
        cause = (
            f"rejects our certificate's dates, {identity.certificate.not_valid_before_utc:%Y-%m-%d} to "
            f"{identity.certificate.not_valid_after_utc:%Y-%m-%d}; set the PLC's clock"
        )
    elif identity is not None and (name.startswith("BadCertificate") or name == "BadSecurityChecksFailed"):
        cause = f"rejects our certificate; {how_to_trust(identity)}"
    return f"{cause} ({name})"


def will_pass(code: int) -> bool:
    return _CAUSES.get(StatusCode(UInt32(code)).name) in (_SESSIONS, _BUSY)


def refuses_login(code: int) -> bool:
    return _CAUSES.get(StatusCode(UInt32(code)).name) == _LOGIN


def how_to_trust(identity: Identity) -> str:
    return f"add {identity.path}, SHA-256 {fingerprint(identity.certificate)}, to the PLC's trusted clients"
