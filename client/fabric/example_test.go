package fabric_test

import (
	"context"
	"crypto/x509"
	"fmt"
	"log"

	"github.com/hyperledger/fabric-gateway/pkg/identity"
	"google.golang.org/grpc"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/blobstore"
	"github.com/maskledger/maskledger/client/fabric"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An application that uses Fabric's gateway has these already. examples/gateway is a whole program.
var (
	conn                                          *grpc.ClientConn
	id                                            identity.Identity
	sign                                          identity.Sign
	hospitalARoots, hospitalBRoots, insurersRoots []*x509.Certificate
)

func ExampleConnect() {
	blobs, err := blobstore.Open("s3://records", "")
	if err != nil {
		log.Fatal(err)
	}
	roots := ledger.Roots{"HospitalAMSP": hospitalARoots, "HospitalBMSP": hospitalBRoots, "InsurerMSP": insurersRoots}
	c, err := fabric.Connect(fabric.Options{
		Peers: []*grpc.ClientConn{conn}, Identity: id, Sign: sign, Blobs: blobs,
		Trust: ledger.Trust{Channel: "consortium", Chaincode: "maskledger", Roots: roots},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer c.Close()
	fmt.Println(c.Owner(crypto.NewSeed()).Put(context.Background(), client.FileOf("note.txt", []byte("hello")), client.PutOptions{}))
}
