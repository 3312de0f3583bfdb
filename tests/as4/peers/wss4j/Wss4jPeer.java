import java.io.*;
import java.nio.file.*;
import java.security.*;
import java.security.cert.Certificate;
import java.security.cert.CertificateFactory;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.*;
import javax.crypto.SecretKey;
import javax.security.auth.callback.*;
import javax.xml.parsers.DocumentBuilderFactory;
import javax.xml.transform.TransformerFactory;
import javax.xml.transform.dom.DOMSource;
import javax.xml.transform.stream.StreamResult;
import org.apache.wss4j.common.WSEncryptionPart;
import org.apache.wss4j.common.crypto.Merlin;
import org.apache.wss4j.common.ext.*;
import org.apache.wss4j.common.util.KeyUtils;
import org.apache.wss4j.dom.WSConstants;
import org.apache.wss4j.dom.engine.*;
import org.apache.wss4j.dom.handler.RequestData;
import org.apache.wss4j.dom.message.*;
import org.apache.xml.security.encryption.params.ConcatKDFParams;
import org.bouncycastle.jce.provider.BouncyCastleProvider;
import org.w3c.dom.Document;

/**
 * Lets Apache WSS4J secure and open messages with the algorithms of BDEW's profile.
 *
 * The arguments are the vendor's folder of `ahbcert pki`, the own MP-ID and the peer's. Each line of the input is a
 * command, with tabs between its words, and gets one line of output. Both commands rewrite the files that they name.
 *
 *   secure ENVELOPE [CONTENT-ID PART]   signs, and encrypts the part
 *   open ENVELOPE [CONTENT-ID PART]     decrypts and verifies, and prints what WSS4J did
 */
public class Wss4jPeer {
    static final String EB = "http://docs.oasis-open.org/ebxml-msg/ebms/v3.0/ns/core/200704/";
    static final String PASSWORD = "test";
    static final Merlin CRYPTO = new Merlin();

    /** Hands WSS4J the one part, and keeps what it makes of it. */
    static class Part implements CallbackHandler {
        String id;
        byte[] content;

        public void handle(Callback[] callbacks) throws IOException {
            for (Callback callback : callbacks) {
                if (callback instanceof WSPasswordCallback asked) {
                    asked.setPassword(PASSWORD);
                } else if (callback instanceof AttachmentRequestCallback asked) {
                    Attachment attachment = new Attachment();
                    attachment.setId(id);
                    attachment.setMimeType("application/gzip");
                    attachment.setSourceStream(new ByteArrayInputStream(content));
                    asked.setAttachments(List.of(attachment));
                } else if (callback instanceof AttachmentResultCallback result) {
                    content = result.getAttachment().getSourceStream().readAllBytes();
                }
            }
        }
    }

    public static void main(String[] arguments) throws Exception {
        Security.removeProvider("SunEC"); // it has no Brainpool curves
        Security.addProvider(new BouncyCastleProvider());
        WSSConfig.init();
        loadKeys(Path.of(arguments[0]), arguments[1], arguments[2]);
        BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
        for (String line; (line = input.readLine()) != null; ) {
            try {
                System.out.println(run(line.split("\t")));
            } catch (Exception error) {
                error.printStackTrace();
                System.out.println("refused: " + error.toString().replace('\n', ' '));
            }
        }
    }

    static String run(String[] words) throws Exception {
        File file = new File(words[1]);
        Document envelope = DocumentBuilderFactory.newDefaultNSInstance().newDocumentBuilder().parse(file);
        Part part = new Part();
        if (words.length > 2) {
            part.id = words[2];
            part.content = Files.readAllBytes(Path.of(words[3]));
        }
        String outcome = words[0].equals("secure") ? secure(envelope, part) : open(envelope, part);
        TransformerFactory.newInstance().newTransformer().transform(new DOMSource(envelope), new StreamResult(file));
        if (part.id != null) {
            Files.write(Path.of(words[3]), part.content);
        }
        return outcome;
    }

    static String secure(Document envelope, Part part) throws Exception {
        WSSecHeader header = new WSSecHeader(envelope);
        header.insertSecurityHeader();
        WSSecSignature signature = new WSSecSignature(header);
        signature.setUserInfo("signing", PASSWORD);
        signature.setKeyIdentifierType(WSConstants.BST_DIRECT_REFERENCE);
        signature.setUseSingleCertificate(false);
        signature.setSignatureAlgorithm("http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256");
        signature.setDigestAlgo(WSConstants.SHA256);
        signature.getParts().add(new WSEncryptionPart("Messaging", EB, "Content"));
        signature.getParts().add(new WSEncryptionPart("Body", WSConstants.URI_SOAP12_ENV, "Content"));
        if (part.id != null) {
            signature.getParts().add(new WSEncryptionPart("cid:Attachments", "Content"));
            signature.setAttachmentCallbackHandler(part);
        }
        signature.build(CRYPTO);
        if (part.id != null) {
            WSSecEncrypt encryption = new WSSecEncrypt(header);
            encryption.setUserInfo("peer");
            encryption.setKeyIdentifierType(WSConstants.SKI_KEY_IDENTIFIER);
            encryption.setSymmetricEncAlgorithm(WSConstants.AES_128_GCM);
            encryption.setKeyEncAlgo(WSConstants.KEYWRAP_AES128);
            encryption.setKeyAgreementMethod(WSConstants.AGREEMENT_METHOD_ECDH_ES);
            encryption.setKeyDerivationMethod(WSConstants.KEYDERIVATION_CONCATKDF);
            encryption.setKeyDerivationParameters(
                ConcatKDFParams.createBuilder(128, WSConstants.SHA256).algorithmID("").partyUInfo("").partyVInfo("").build());
            encryption.getParts().add(new WSEncryptionPart("cid:Attachments", "Content"));
            encryption.setAttachmentCallbackHandler(part);
            SecretKey key = KeyUtils.getKeyGenerator(WSConstants.AES_128_GCM).generateKey();
            encryption.build(CRYPTO, key);
        }
        return "secured";
    }

    static String open(Document envelope, Part part) throws Exception {
        RequestData request = new RequestData();
        request.setSigVerCrypto(CRYPTO);
        request.setDecCrypto(CRYPTO);
        request.setCallbackHandler(part);
        request.setAttachmentCallbackHandler(part);
        request.setWssConfig(WSSConfig.getNewInstance());
        var results = new WSSecurityEngine().processSecurityHeader(envelope, request).getActionResults();
        return (results.containsKey(WSConstants.ENCR) ? "decrypted and " : "")
            + (results.containsKey(WSConstants.SIGN) ? "verified" : "not signed");
    }

    static void loadKeys(Path keys, String own, String peer) throws Exception {
        KeyStore store = KeyStore.getInstance("BKS"), trusted = KeyStore.getInstance("BKS");
        store.load(null, null);
        trusted.load(null, null);
        for (String use : List.of("signing", "encryption")) {
            String pem = Files.readString(keys.resolve("own/" + own + "/" + use + ".key")).replaceAll("-----.*-----", "");
            PrivateKey key = KeyFactory.getInstance("EC").generatePrivate(new PKCS8EncodedKeySpec(Base64.getMimeDecoder().decode(pem)));
            store.setKeyEntry(use, key, PASSWORD.toCharArray(), certificates(keys.resolve("own/" + own + "/" + use + ".crt")));
        }
        store.setCertificateEntry("peer", certificates(keys.resolve("peers/" + peer + "/encryption.crt"))[0]);
        trusted.setCertificateEntry("root", certificates(keys.resolve("trust/root.crt"))[0]);
        CRYPTO.setKeyStore(store);
        CRYPTO.setTrustStore(trusted);
    }

    static Certificate[] certificates(Path file) throws Exception {
        try (InputStream stream = Files.newInputStream(file)) {
            return CertificateFactory.getInstance("X.509").generateCertificates(stream).toArray(new Certificate[0]);
        }
    }
}
