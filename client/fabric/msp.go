package fabric

import (
	"crypto"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func isPEM(s string) bool { return strings.Contains(s, "-----BEGIN ") }

// unwrapPEM decodes PEM text that is itself in base64, as consoles and Kubernetes keep it. It leaves any other text as it is.
func unwrapPEM(s string) string {
	bare := strings.TrimRight(strings.Join(strings.Fields(s), ""), "=")
	if decoded, err := base64.RawStdEncoding.DecodeString(bare); err == nil && isPEM(string(decoded)) {
		return string(decoded)
	}
	return s
}

// readPEM returns the blocks in a file, or in source itself if that is PEM text.
func readPEM(source string) (blocks []*pem.Block, err error) {
	if !isPEM(source) {
		if source, err = text.ReadFile(source, MaxProfileSize); err != nil {
			return nil, err
		}
	}
	var trimmed []byte
	for line := range strings.Lines(unwrapPEM(source)) {
		if line = strings.TrimSpace(line); line != "" {
			trimmed = append(trimmed, line+"\n"...)
		}
	}
	for block, rest := pem.Decode(trimmed); block != nil; block, rest = pem.Decode(rest) {
		blocks = append(blocks, block)
	}
	return blocks, nil
}

// readPEMs reads a file, or every file in a folder.
func readPEMs(source string) (blocks []*pem.Block, err error) {
	entries, err := os.ReadDir(source)
	if err != nil {
		return readPEM(source)
	}
	for _, entry := range entries {
		if path := filepath.Join(source, entry.Name()); !isDir(path) {
			more, err := readPEM(path)
			if err != nil {
				return nil, err
			}
			blocks = append(blocks, more...)
		}
	}
	return blocks, nil
}

func isDir(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

func readCertificates(source string) (certificates []*x509.Certificate, err error) {
	blocks, err := readPEMs(source)
	if err != nil {
		return nil, err
	}
	if isPEM(source) {
		source = "the PEM text"
	}
	for _, block := range blocks {
		if block.Type == "CERTIFICATE" {
			certificate, err := x509.ParseCertificate(block.Bytes)
			if err != nil {
				return nil, ledger.ErrInvalid.Errorf("%s: %w", source, err)
			}
			certificates = append(certificates, certificate)
		}
	}
	if len(certificates) == 0 {
		return nil, ledger.ErrInvalid.Errorf("%s holds no PEM certificate", source)
	}
	return certificates, nil
}

// ReadRoots returns an organisation's authorities, intermediate ones included, from an MSP folder or a PEM file.
func ReadRoots(path string) ([]*x509.Certificate, error) {
	if !isDir(filepath.Join(path, "cacerts")) {
		return readCertificates(path)
	}
	roots, err := readCertificates(filepath.Join(path, "cacerts"))
	if intermediates := filepath.Join(path, "intermediatecerts"); err == nil {
		if blocks, _ := readPEMs(intermediates); len(blocks) > 0 { // Fabric CA leaves an empty file there
			more, err := readCertificates(intermediates)
			return append(roots, more...), err
		}
	}
	return roots, err
}

// readKeyPair finds the private key that belongs to a certificate. A keystore
// gains a key with each enrolment, and its file names say nothing.
func readKeyPair(certificates, keys string) ([]*x509.Certificate, crypto.Signer, error) {
	chain, err := readCertificates(certificates)
	if err != nil {
		return nil, nil, err
	}
	blocks, err := readPEMs(keys)
	if err != nil {
		return nil, nil, err
	}
	for at, certificate := range chain {
		for _, block := range blocks {
			if key := parseKey(block.Bytes); key != nil && holds(certificate, key) {
				return chain[at:], key, nil
			}
		}
	}
	return nil, nil, ledger.ErrInvalid.Errorf("no unencrypted private key belongs to the certificate of %q", chain[0].Subject.CommonName)
}

func parseKey(der []byte) crypto.Signer {
	if key, err := x509.ParseECPrivateKey(der); err == nil {
		return key
	}
	if key, err := x509.ParsePKCS1PrivateKey(der); err == nil {
		return key
	}
	key, _ := x509.ParsePKCS8PrivateKey(der)
	signer, _ := key.(crypto.Signer)
	return signer
}

func holds(certificate *x509.Certificate, key crypto.Signer) bool {
	public, comparable := key.Public().(interface{ Equal(crypto.PublicKey) bool })
	return comparable && public.Equal(certificate.PublicKey)
}

func (p *Profile) tlsConfig(peer Peer) (*tls.Config, error) {
	roots, err := readCertificates(p.resolve(peer.TLSCA))
	if err != nil {
		return nil, fmt.Errorf("the tls_ca of peer %s: %w", peer.Address, err)
	}
	config := &tls.Config{RootCAs: x509.NewCertPool(), MinVersion: tls.VersionTLS12}
	for _, root := range roots {
		config.RootCAs.AddCert(root)
	}
	if p.ClientCert != "" {
		chain, key, err := readKeyPair(p.resolve(p.ClientCert), p.resolve(p.ClientKey))
		if err != nil {
			return nil, fmt.Errorf("the TLS client certificate: %w", err)
		}
		config.Certificates = []tls.Certificate{tlsPair(chain, key)}
		config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { // it may have been renewed
			chain, key, err := readKeyPair(p.resolve(p.ClientCert), p.resolve(p.ClientKey))
			if err != nil {
				return &config.Certificates[0], nil
			}
			pair := tlsPair(chain, key)
			return &pair, nil
		}
	}
	return config, nil
}

func tlsPair(chain []*x509.Certificate, key crypto.Signer) tls.Certificate {
	return tls.Certificate{PrivateKey: key, Leaf: chain[0], Certificate: lists.Map(chain, func(c *x509.Certificate) []byte { return c.Raw })}
}
