//! Lets the crate asx-rs, with its BDEW profile, send to ahbcert and receive from it on loopback.
//!
//!     asx-peer KEYS OWN PEER receive PORT FOLDER    writes each payload into FOLDER
//!     asx-peer KEYS OWN PEER send URL [FILE]        without FILE, sends the ping
//!
//! KEYS is the vendor's folder of `ahbcert pki`. The crate's own HTTP client has no Brainpool curves, so
//! OpenSSL carries the bytes here. Everything within them is the crate's work.

use std::{error::Error, fs, pin::Pin};

use asx::as4::{As4, Message, UserMessage};
use asx::{BoxFuture, Certificate, HttpClient, KeyPair, LocalParty, MemoryDedup, Partner, Payload, Profile};
use asx::{Reject, Verified};
use bytes::Bytes;
use http::{Request, Response};
use http_body_util::{BodyExt, Full};
use hyper_util::{rt::TokioIo, service::TowerToHyperService};
use openssl::ssl::{Ssl, SslContext, SslFiletype, SslMethod, SslVerifyMode, SslVersion};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio_openssl::SslStream;

type Outcome<T> = Result<T, Box<dyn Error + Send + Sync>>;

const PARTY_TYPE: &str = "urn:oasis:names:tc:ebcore:partyid-type:unregistered:BDEW";
const SERVICE: &str = "https://www.bdew.de/as4/communication/services/MP";

fn tls(keys: &str, own: &str) -> Outcome<SslContext> {
    let mut context = SslContext::builder(SslMethod::tls())?;
    context.set_min_proto_version(Some(SslVersion::TLS1_2))?;
    context.set_max_proto_version(Some(SslVersion::TLS1_2))?;
    context.set_cipher_list("ECDHE-ECDSA-AES128-GCM-SHA256:ECDHE-ECDSA-AES128-SHA256")?;
    context.set_groups_list("P-256:brainpoolP256r1:brainpoolP384r1")?;
    context.set_certificate_chain_file(format!("{keys}/own/{own}/tls.crt"))?;
    context.set_private_key_file(format!("{keys}/own/{own}/tls.key"), SslFiletype::PEM)?;
    context.set_ca_file(format!("{keys}/trust/root.crt"))?;
    context.set_verify(SslVerifyMode::PEER | SslVerifyMode::FAIL_IF_NO_PEER_CERT);
    Ok(context.build())
}

/// Posts messages over mutual TLS, and fetches the CRL over plain HTTP.
#[derive(Debug)]
struct LoopbackClient(SslContext);

impl HttpClient for LoopbackClient {
    fn send(&self, request: Request<Bytes>) -> BoxFuture<'_, Outcome<Response<Bytes>>> {
        Box::pin(async move {
            let port = request.uri().port_u16().ok_or("the address has no port")?;
            let socket = TcpStream::connect(("127.0.0.1", port)).await?;
            if request.uri().scheme_str() == Some("http") {
                return exchange(socket, request).await;
            }
            let mut stream = SslStream::new(Ssl::new(&self.0)?, socket)?;
            Pin::new(&mut stream).connect().await?;
            exchange(stream, request).await
        })
    }
}

async fn exchange<S>(stream: S, mut request: Request<Bytes>) -> Outcome<Response<Bytes>>
where
    S: AsyncRead + AsyncWrite + Send + Unpin + 'static,
{
    let (mut sender, connection) = hyper::client::conn::http1::handshake(TokioIo::new(stream)).await?;
    tokio::spawn(connection);
    let host = request.uri().authority().ok_or("the address has no host")?.as_str().parse()?;
    request.headers_mut().insert(http::header::HOST, host);
    *request.uri_mut() = request.uri().path().parse()?;
    let (head, body) = sender.send_request(request.map(Full::new)).await?.into_parts();
    Ok(Response::from_parts(head, body.collect().await?.to_bytes()))
}

async fn receive(as4: As4, context: SslContext, port: u16, folder: String) -> Outcome<()> {
    let service = as4.inbound(MemoryDedup::default(), move |message: Verified<UserMessage>| {
        let path = format!("{folder}/{}", message.message_id());
        async move {
            for payload in message.payloads() {
                fs::write(&path, payload.bytes())?;
            }
            Ok::<(), Reject>(())
        }
    });
    let listener = TcpListener::bind(("127.0.0.1", port)).await?;
    println!("ready");
    loop {
        let mut stream = SslStream::new(Ssl::new(&context)?, listener.accept().await?.0)?;
        let service = TowerToHyperService::new(service.clone());
        tokio::spawn(async move {
            if Pin::new(&mut stream).accept().await.is_ok() {
                let _ = hyper::server::conn::http1::Builder::new().serve_connection(TokioIo::new(stream), service).await;
            }
        });
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [keys, own, peer, command, target, rest @ ..] = arguments.as_slice() else {
        return Err("see the top of main.rs for the arguments".into());
    };
    let read = |path: String| fs::read(format!("{keys}/{path}"));
    let pair = |name: &str| -> Outcome<KeyPair> {
        Ok(KeyPair::from_pem(&read(format!("own/{own}/{name}.crt"))?, &read(format!("own/{own}/{name}.key"))?)?)
    };
    // When it receives, no signing certificate is pinned, so the crate has to follow the path that the message brings.
    let mut partner = Partner::new(peer)
        .party_type(PARTY_TYPE)
        .encryption_cert(Certificate::from_pem(&read(format!("peers/{peer}/encryption.crt"))?)?);
    if command == "send" {
        let signer = Certificate::from_pem(&read(format!("peers/{peer}/signing.crt"))?)?;
        partner = partner.endpoint(target).signing_cert(signer);
    }
    let context = tls(keys, own)?;
    let as4 = As4::builder(Profile::bdew())
        .local(LocalParty::new(own).party_type(PARTY_TYPE).signer(pair("signing")?).decrypter(pair("encryption")?))
        .trust_anchor(Certificate::from_pem(&read("trust/root.crt".into())?)?)
        .partner(partner.clone())
        .http_client(LoopbackClient(context.clone()))
        .build()?;
    if command == "receive" {
        return receive(as4, context, target.parse()?, rest[0].clone()).await;
    }
    let message = match rest {
        [file] => Message::to(&partner).service(SERVICE).payload(Payload::new(fs::read(file)?, "application/octet-stream")),
        _ => Message::ping(&partner).payload(Payload::new("ping", "application/octet-stream")),
    };
    as4.send(message).await?;
    println!("receipt verified");
    Ok(())
}
