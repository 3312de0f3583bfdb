"""The namespaces and fixed values of the profile."""

_WSS = "http://docs.oasis-open.org/wss/"
_WSS_2004 = f"{_WSS}2004/01/oasis-200401-wss-"
_SWA = f"{_WSS}oasis-wss-SwAProfile-1.1#"
_CORE = "http://docs.oasis-open.org/ebxml-msg/ebms/v3.0/ns/core/200704/"
_BDEW = "https://www.bdew.de/as4/communication/"
_XMLENC = "http://www.w3.org/2001/04/xmlenc#"
_XMLENC_11 = "http://www.w3.org/2009/xmlenc11#"

NAMESPACES = {
    "soap": "http://www.w3.org/2003/05/soap-envelope",
    "eb": _CORE,
    "ebbp": "http://docs.oasis-open.org/ebxml-bp/ebbp-signals-2.0",
    "wsse": f"{_WSS_2004}wssecurity-secext-1.0.xsd",
    "wsse11": f"{_WSS}oasis-wss-wssecurity-secext-1.1.xsd",
    "wsu": f"{_WSS_2004}wssecurity-utility-1.0.xsd",
    "ds": "http://www.w3.org/2000/09/xmldsig#",
    "dsig11": "http://www.w3.org/2009/xmldsig11#",
    "ec": "http://www.w3.org/2001/10/xml-exc-c14n#",
    "xenc": _XMLENC,
    "xenc11": _XMLENC_11,
}

# The header (Profile 2.3.1 to 2.3.3, 2.3.6 and 2.3.7)
INITIATOR = f"{_CORE}initiator"
RESPONDER = f"{_CORE}responder"
AGREEMENT = f"{_BDEW}agreement"
DEFAULT_MPC = f"{_CORE}defaultMPC"
MARKET_SERVICE = f"{_BDEW}services/MP"
MARKET_ACTION = "http://docs.oasis-open.org/ebxml-msg/as4/200902/action"
PING_SERVICE = f"{_CORE}service"
PING_ACTION = f"{_CORE}test"
PING_SERVICES = (PING_SERVICE, PING_ACTION)
"""Both services of a ping. Profile 2.3.6 names the first, and Regelungen 7.1 and Profile 3 name the second."""
SWITCH_SERVICE = f"{_BDEW}services/pathSwitch"
REQUEST_SWITCH = f"{_BDEW}actions/requestSwitch"
CONFIRM_SWITCH = f"{_BDEW}actions/confirmSwitch"
PARTY_TYPES = {
    "GS1": "urn:oasis:names:tc:ebcore:partyid-type:iso6523:0088",
    "BDEW": "urn:oasis:names:tc:ebcore:partyid-type:unregistered:BDEW",
    "DVGW": "urn:oasis:names:tc:ebcore:partyid-type:unregistered:DVGW",
    "BAHN": "urn:oasis:names:tc:ebcore:partyid-type:unregistered:BAHN",
}

SOAP_TYPE = "application/soap+xml"
GZIP_TYPE = "application/gzip"
BINARY_TYPE = "application/octet-stream"

# The signature (Profile 2.2.6.2.1)
EXCLUSIVE_C14N = NAMESPACES["ec"]
INCLUSIVE_C14N = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
SHA256 = f"{_XMLENC}sha256"
ECDSA_SHA256 = "http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256"
PART_SIGNATURE_TRANSFORM = f"{_SWA}Attachment-Content-Signature-Transform"
PKI_PATH_TOKEN = f"{_WSS_2004}x509-token-profile-1.0#X509PKIPathv1"
CERTIFICATE_TOKEN = f"{_WSS_2004}x509-token-profile-1.0#X509v3"
BASE64 = f"{_WSS_2004}soap-message-security-1.0#Base64Binary"

# The encryption (Profile 2.2.6.2.2)
AES128_GCM = f"{_XMLENC_11}aes128-gcm"
KEY_WRAP = f"{_XMLENC}kw-aes128"
ECDH_ES = f"{_XMLENC_11}ECDH-ES"
CONCAT_KDF = f"{_XMLENC_11}ConcatKDF"
CURVE = "urn:oid:1.3.36.3.3.2.8.1.1.7"
KEY_IDENTIFIER = f"{_WSS_2004}x509-token-profile-1.0#X509SubjectKeyIdentifier"
ENCRYPTED_KEY_TOKEN = f"{_WSS}oasis-wss-soap-message-security-1.1#EncryptedKey"
PART_CONTENT_ONLY = f"{_SWA}Attachment-Content-Only"
PART_CIPHER_TRANSFORM = f"{_SWA}Attachment-Ciphertext-Transform"
