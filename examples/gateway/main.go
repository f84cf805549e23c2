// Command gateway is an application that uses Fabric's gateway in the usual way, and adds maskledger to it. It
// needs no profile, and reads no file: its key arrives in the environment, as it might from a vault.
//
// It stores a record as a patient, grants it to itself as a provider, claims and reads it, and audits the ledger.
// Its stewards must be running. README.md beside it has the variables for the test network.
package main

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/hyperledger/fabric-gateway/pkg/identity"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/blobstore"
	"github.com/maskledger/maskledger/client/fabric"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	// This is what any gateway application does.
	conn, err := newConnection()
	if err != nil {
		return err
	}
	defer conn.Close()
	id, sign, err := newIdentity()
	if err != nil {
		return err
	}

	// This is what maskledger adds.
	roots, errRoots := newRoots()
	blobs, errBlobs := blobstore.Open(os.Getenv("BLOBS"), "")
	if err := errors.Join(errRoots, errBlobs); err != nil {
		return err
	}
	c, err := fabric.Connect(fabric.Options{
		Peers: []*grpc.ClientConn{conn}, Identity: id, Sign: sign, Blobs: blobs,
		Trust: ledger.Trust{Channel: "consortium", Chaincode: "maskledger", Roots: roots},
	})
	if err != nil {
		return err
	}
	defer c.Close()
	return useEachRole(ctx, c.Client)
}

func newConnection() (*grpc.ClientConn, error) {
	authorities := x509.NewCertPool()
	if !authorities.AppendCertsFromPEM([]byte(os.Getenv("TLS_CA"))) {
		return nil, errors.New("TLS_CA holds no certificate")
	}
	return grpc.NewClient(os.Getenv("PEER"), grpc.WithTransportCredentials(credentials.NewClientTLSFromCert(authorities, "")))
}

func newIdentity() (identity.Identity, identity.Sign, error) {
	certificate, errCertificate := identity.CertificateFromPEM([]byte(os.Getenv("CERTIFICATE")))
	key, errKey := identity.PrivateKeyFromPEM([]byte(os.Getenv("KEY")))
	if err := errors.Join(errCertificate, errKey); err != nil {
		return nil, nil, fmt.Errorf("CERTIFICATE and KEY hold PEM: %w", err)
	}
	id, errID := identity.NewX509Identity(os.Getenv("MSP_ID"), certificate)
	sign, errSign := identity.NewPrivateKeySign(key)
	return id, sign, errors.Join(errID, errSign)
}

// newRoots takes each organisation's root certificate from a variable such as ROOT_InsurerMSP.
func newRoots() (ledger.Roots, error) {
	roots := ledger.Roots{}
	for _, variable := range os.Environ() {
		name, value, _ := strings.Cut(variable, "=")
		organisation, isRoot := strings.CutPrefix(name, "ROOT_")
		if !isRoot {
			continue
		}
		root, err := identity.CertificateFromPEM([]byte(value))
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		roots[organisation] = []*x509.Certificate{root}
	}
	return roots, nil
}

func useEachRole(ctx context.Context, c *client.Client) error {
	// A real application keeps its seeds, and does not replace its key at each start.
	patient, provider := c.Owner(crypto.NewSeed()), c.Provider(crypto.NewSeed())
	if err := provider.ReplaceKey(ctx); err != nil {
		return err
	}
	record, err := patient.Put(ctx, client.FileOf("result.txt", []byte("Haemoglobin 13.9 g/dL")), client.PutOptions{})
	if err != nil {
		return err
	}
	if _, err := patient.Grant(ctx, provider.Name(), []ledger.ID{record}, client.GrantOptions{Kind: client.Standing}); err != nil {
		return err
	}
	document, err := provider.Open(ctx, record)
	if err != nil {
		return err
	}
	content, err := document.Bytes(ctx)
	if err != nil {
		return err
	}
	fmt.Printf("read: %s\n", content)

	history, err := patient.History(ctx, record)
	if err != nil {
		return err
	}
	for _, event := range history {
		fmt.Println("history:", event.Kind, event.Provider)
	}
	report, err := c.Auditor().AuditRecord(ctx, record)
	if err != nil {
		return err
	}
	fmt.Printf("audit: %d faults, %d key checked\n", len(report.Faults), report.Checked.Keys)
	return nil
}
