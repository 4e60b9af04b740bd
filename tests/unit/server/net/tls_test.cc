#include <gmock/gmock.h>
#include <openssl/pem.h>

#include <string>

#include "replication/net/openssl.h"
#include "replication/net/outgoing_connection.h"
#include "server/net/tls_context.h"
#include "tests/unit/server/net/loop_test.h"

namespace ebb {
namespace {

std::string text_of(const tls::BioPtr& output) {
  char* text = nullptr;
  const auto size = static_cast<size_t>(BIO_get_mem_data(output.get(), &text));
  return {text, size};
}

// The certificate signs itself, so it is also its own authority.
tls::Identity make_identity(const std::string& name) {
  const tls::KeyPtr key(EVP_PKEY_Q_keygen(nullptr, nullptr, "ED25519"));
  const tls::CertificatePtr certificate(X509_new());
  X509_NAME* const subject = X509_get_subject_name(certificate.get());
  X509_NAME_add_entry_by_txt(subject, "CN", MBSTRING_ASC,
                             reinterpret_cast<const unsigned char*>(name.c_str()), -1, -1, 0);
  X509_set_issuer_name(certificate.get(), subject);
  X509_gmtime_adj(X509_getm_notBefore(certificate.get()), -3600);
  X509_gmtime_adj(X509_getm_notAfter(certificate.get()), 3600);
  X509_set_pubkey(certificate.get(), key.get());
  X509_sign(certificate.get(), key.get(), nullptr);
  const tls::BioPtr certificate_text(BIO_new(BIO_s_mem()));
  const tls::BioPtr key_text(BIO_new(BIO_s_mem()));
  PEM_write_bio_X509(certificate_text.get(), certificate.get());
  PEM_write_bio_PrivateKey(key_text.get(), key.get(), nullptr, nullptr, 0, nullptr, nullptr);
  return {text_of(certificate_text), text_of(key_text)};
}

class TlsTest : public AnyThreadsTest {
 protected:
  void listen_with_tls(Millis handshake_timeout = kPatience) {
    listen_on_loopback(
        TlsContext::create(material_, {.handshake_timeout = handshake_timeout}).value());
  }

  Status open(const tls::Material& material) {
    EBB_TRY(client_.connect(address()));
    return client_.start_tls(material);
  }

  Result<std::string> receive(size_t size) {
    std::string bytes(size, '\0');
    for (size_t filled = 0; filled < size;) {
      filled += EBB_TRY(client_.receive(std::span(bytes).subspan(filled)));
    }
    return bytes;
  }

  Result<std::string> echo(const std::string& bytes) {
    EBB_TRY(client_.send(bytes));
    return receive(bytes.size());
  }

  bool session_fails() {
    return eventually([&] { return !sessions_.empty() && session().ended_writable == false; });
  }

  const tls::Identity identity_ = make_identity("trusted");
  const tls::Material material_{identity_, identity_, identity_.certificates};
  net::OutgoingConnection client_{await_socket};
};
INSTANTIATE_TEST_SUITE_P(IoThreads, TlsTest, testing::Values(0, 2));

TEST_P(TlsTest, MuchInputAndOutputArriveWholeAndInOrder) {
  listen_with_tls();
  ASSERT_TRUE(open(material_));
  const std::string bytes = numbered_bytes(kMoreThanBuffers);
  EXPECT_TRUE(echo(bytes) == bytes);
}

TEST_P(TlsTest, ARecordCanBeReadInPieces) {
  listen_with_tls();
  ASSERT_TRUE(open(material_));
  ASSERT_TRUE(client_.send("ab"));
  EXPECT_EQ(receive(1).value(), "a");
  EXPECT_EQ(receive(1).value(), "b");
}

TEST_P(TlsTest, OutputFromBeforeTheHandshakeFollowsIt) {
  listen_with_tls();
  ASSERT_TRUE(client_.connect(address()));
  ASSERT_TRUE(eventually([&] { return !sessions_.empty(); }));
  on_loop([&] { session().send("early"); });
  ASSERT_TRUE(client_.start_tls(material_));
  EXPECT_EQ(receive(5).value(), "early");
}

TEST_P(TlsTest, AClientWithAnUnknownCertificateIsToldWhyItIsRefused) {
  listen_with_tls();
  // In TLS 1.3 the client's handshake is over before the server has checked its certificate.
  ASSERT_TRUE(open({.client = make_identity("stranger"), .authorities = material_.authorities}));
  ASSERT_TRUE(session_fails());
  EXPECT_THAT(echo(numbered_bytes(kMoreThanBuffers)).error().message,
              testing::HasSubstr("unknown ca"));
}

TEST_P(TlsTest, AClientRefusesAServerWithAnUnknownCertificate) {
  listen_with_tls();
  const Status opened =
      open({.client = identity_, .authorities = make_identity("other").certificates});
  EXPECT_THAT(opened.error().message, testing::HasSubstr("certificate verify failed"));
  EXPECT_TRUE(session_fails());
}

TEST_P(TlsTest, PlainTextFailsTheConnection) {
  listen_with_tls();
  BlockingSocket plain = connect();
  plain.send("*1\r\n$4\r\nPING\r\n");
  EXPECT_TRUE(session_fails());
}

TEST_P(TlsTest, AHandshakeThatNeverStartsTimesOut) {
  listen_with_tls(Millis(20));
  EXPECT_TRUE(connect().at_end());
  EXPECT_TRUE(session_fails());
}

}  // namespace
}  // namespace ebb
