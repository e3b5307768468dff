/* Threads that share nothing but OpenSSL's own tables of algorithms. */
#include "items.h"

#include <openssl/evp.h>
#include <openssl/sha.h>
#include <openssl/x509.h>
#include <string.h>

enum { SAMPLES = 16, MESSAGE_BYTES = 64, CERTIFICATE_BYTES = 1024 };

/* Made by the main thread, for the others to compare their results with. */
static struct sample {
    unsigned char message[MESSAGE_BYTES];
    unsigned char digest[SHA256_DIGEST_LENGTH];
    unsigned char certificate[CERTIFICATE_BYTES];
} samples[SAMPLES];

static void hash(const struct sample *sample, unsigned char *digest)
{
    REQUIRE(EVP_Digest(sample->message, MESSAGE_BYTES, digest, NULL, EVP_sha256(), NULL) == 1);
}

static void certify(struct sample *sample, long serial, EVP_PKEY *key)
{
    X509 *certificate = X509_new();
    REQUIRE(certificate != NULL);
    X509_NAME *name = X509_get_subject_name(certificate);
    const unsigned char host[] = "example.org";
    REQUIRE(X509_NAME_add_entry_by_txt(name, "CN", MBSTRING_ASC, host, -1, -1, 0) == 1);
    REQUIRE(X509_set_issuer_name(certificate, name) == 1);
    REQUIRE(ASN1_INTEGER_set(X509_get_serialNumber(certificate), serial) == 1);
    REQUIRE(X509_gmtime_adj(X509_getm_notBefore(certificate), 0) != NULL);
    REQUIRE(X509_gmtime_adj(X509_getm_notAfter(certificate), 0) != NULL);
    REQUIRE(X509_set_pubkey(certificate, key) == 1);
    REQUIRE(X509_sign(certificate, key, EVP_sha256()) > 0);
    unsigned char *end = sample->certificate;
    REQUIRE(i2d_X509(certificate, NULL) <= CERTIFICATE_BYTES && i2d_X509(certificate, &end) > 0);
    X509_free(certificate);
}

static void *hash_messages(void *argument)
{
    struct share *share = argument;
    uint64_t sum = 0;
    for (uint64_t number = share->first; number < share->end; number += THREADS) {
        const struct sample *sample = &samples[number % SAMPLES];
        unsigned char digest[SHA256_DIGEST_LENGTH];
        hash(sample, digest);
        sum += memcmp(digest, sample->digest, sizeof digest) == 0 ? number : 0;
    }
    share->sum = sum;
    return NULL;
}

static void *parse_certificates(void *argument)
{
    struct share *share = argument;
    uint64_t sum = 0;
    for (uint64_t number = share->first; number < share->end; number += THREADS) {
        const long serial = number % SAMPLES;
        const unsigned char *bytes = samples[serial].certificate;
        X509 *certificate = d2i_X509(NULL, &bytes, CERTIFICATE_BYTES);
        REQUIRE(certificate != NULL && X509_get0_pubkey(certificate) != NULL);
        sum += ASN1_INTEGER_get(X509_get0_serialNumber(certificate)) == serial ? number : 0;
        X509_free(certificate);
    }
    share->sum = sum;
    return NULL;
}

int main(int argc, char **argv)
{
    uint64_t items = count_items(argc, argv);
    EVP_PKEY *key = EVP_EC_gen("P-256");
    REQUIRE(key != NULL);
    for (int i = 0; i < SAMPLES; i++) {
        memset(samples[i].message, i, MESSAGE_BYTES);
        hash(&samples[i], samples[i].digest);
        certify(&samples[i], i, key);
    }
    EVP_PKEY_free(key);
    if (strcmp(argv[1], "digest") == 0) {
        return print_sum(share_out(items, hash_messages));
    }
    REQUIRE(strcmp(argv[1], "certificate") == 0);
    return print_sum(share_out(items, parse_certificates));
}
