#include "replication/net/tls_material.h"

#include <openssl/err.h>
#include <openssl/pem.h>

#include <algorithm>
#include <cctype>
#include <cerrno>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <system_error>

#include "replication/net/openssl.h"

namespace ebb::tls {
namespace {

constexpr uintmax_t kLargestCredentialFile = 16 << 20;

std::string written_text(const BioPtr& output) {
  char* text = nullptr;
  const auto size = static_cast<size_t>(BIO_get_mem_data(output.get(), &text));
  return {text, size};
}

// Writing the certificates anew drops whatever else their file held, such as a key.
std::string as_pem(const std::vector<CertificatePtr>& certificates) {
  const BioPtr output(BIO_new(BIO_s_mem()));
  for (const CertificatePtr& certificate : certificates) {
    PEM_write_bio_X509(output.get(), certificate.get());
  }
  return written_text(output);
}

Result<std::vector<CertificatePtr>> load_certificates(const std::string& path) {
  auto certificates = parse_certificates(EBB_TRY(read_credential_file(path)));
  if (!certificates) return failure("cannot use {}: {}", path, certificates.error().message);
  if (certificates->empty()) return failure("{} holds no PEM certificate", path);
  return certificates;
}

// `openssl rehash` makes names such as 9d66eef0.0.
bool is_rehashed_name(std::string_view name) {
  const auto is_hex = [](unsigned char letter) { return std::isxdigit(letter) != 0; };
  return name.size() > 9 && name[8] == '.' && std::ranges::all_of(name.substr(0, 8), is_hex) &&
         std::ranges::all_of(name.substr(9), is_hex);
}

}  // namespace

Result<Identity> load_identity(const std::string& certificate_file, const std::string& key_file,
                               const std::string& passphrase) {
  const std::vector<CertificatePtr> chain = EBB_TRY(load_certificates(certificate_file));
  const KeyPtr key = parse_key(EBB_TRY(read_credential_file(key_file)), passphrase);
  if (!key) {
    return failure("{} holds no PEM private key, or its passphrase is missing or wrong ({})",
                   key_file, take_error());
  }
  if (X509_check_private_key(chain.front().get(), key.get()) != 1) {
    ERR_clear_error();
    return failure("the key in {} does not match the certificate in {}", key_file,
                   certificate_file);
  }
  const BioPtr output(BIO_new(BIO_s_mem()));
  PEM_write_bio_PrivateKey(output.get(), key.get(), nullptr, nullptr, 0, nullptr, nullptr);
  return Identity{as_pem(chain), written_text(output)};
}

Result<std::string> load_authorities(const std::string& file, const std::string& folder) {
  std::string authorities;
  if (!file.empty()) authorities = as_pem(EBB_TRY(load_certificates(file)));
  if (folder.empty()) return authorities;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end;
       entry.increment(error)) {
    if (!is_rehashed_name(entry->path().filename().native())) continue;
    authorities += as_pem(EBB_TRY(load_certificates(entry->path())));
  }
  if (error) return failure("cannot read {}: {}", folder, error.message());
  if (authorities.empty()) return failure("{} holds no certificate: run `openssl rehash`", folder);
  return authorities;
}

Result<std::string> read_credential_file(const std::string& path) {
  std::error_code error;
  const uintmax_t size = std::filesystem::file_size(path, error);
  if (error) return failure("cannot read {}: {}", path, error.message());
  if (size > kLargestCredentialFile) return failure("{} is too large to hold credentials", path);
  std::ifstream file(path, std::ios::binary);
  if (!file) return failure("cannot read {}: {}", path, std::generic_category().message(errno));
  return std::string(std::istreambuf_iterator<char>(file), {});
}

}  // namespace ebb::tls
