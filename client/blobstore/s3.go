package blobstore

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const s3Attempts = 4

type bucket struct {
	s3           *minio.Core
	name, prefix string
}

func openS3(location *url.URL) (client.Blobs, error) {
	query := location.Query()
	for name := range query {
		if name != "endpoint" && name != "region" {
			return nil, ledger.ErrInvalid.Errorf("an S3 URL takes endpoint and region, not %.40q", name)
		}
	}
	if location.User != nil || location.Host == "" {
		return nil, ledger.ErrInvalid.Errorf("an S3 URL is s3://bucket/prefix, with credentials in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	}
	endpoint, err := url.Parse(cmp.Or(query.Get("endpoint"), os.Getenv("AWS_ENDPOINT_URL_S3"), os.Getenv("AWS_ENDPOINT_URL"), "https://s3.amazonaws.com"))
	if err != nil || (endpoint.Scheme != "http" && endpoint.Scheme != "https") {
		return nil, ledger.ErrInvalid.Errorf("an S3 endpoint starts with https:// or http://")
	}
	s3, err := minio.NewCore(endpoint.Host, &minio.Options{
		// No instance-metadata provider: the client talks to its endpoint and nothing else.
		Creds:  credentials.NewChainCredentials([]credentials.Provider{&credentials.EnvAWS{}, &credentials.FileAWSCredentials{}}),
		Region: cmp.Or(query.Get("region"), os.Getenv("AWS_REGION"), "us-east-1"),
		Secure: endpoint.Scheme == "https", Transport: newTransport(), MaxRetries: s3Attempts,
	})
	if err != nil {
		return nil, ledger.ErrInvalid.Errorf("the S3 endpoint: %w", err)
	}
	return bucket{s3, location.Host, strings.TrimPrefix(strings.Trim(location.Path, "/")+"/", "/")}, nil
}

func (b bucket) failed(err error) error {
	if err == nil || errors.Is(err, context.Canceled) {
		return err
	}
	code := ledger.ErrUnavailable
	if status := minio.ToErrorResponse(err).StatusCode; status >= 300 && status < 500 && status != http.StatusTooManyRequests && status != http.StatusRequestTimeout {
		code = ledger.ErrInvalid // credentials, bucket or region: waiting will not help
	}
	return code.Errorf("the blob store s3://%s: %w", b.name, err)
}

// Put goes through a temporary file, since an object needs its name before its content.
func (b bucket) Put(ctx context.Context, write func(io.Writer) (ledger.Hash, error)) error {
	file, err := os.CreateTemp("", "maskledger-upload-")
	if err != nil {
		return err
	}
	_ = os.Remove(file.Name()) // fails on Windows, where the deferred one does it
	defer os.Remove(file.Name())
	defer file.Close()
	digest, err := write(file)
	if err != nil {
		return err
	}
	size, err := file.Seek(0, io.SeekCurrent)
	if err != nil {
		return err
	}
	options := minio.PutObjectOptions{ContentType: "application/octet-stream", SendContentMd5: true, DisableContentSha256: true}
	_, err = b.s3.Client.PutObject(ctx, b.name, b.prefix+nameOf(digest), io.NewSectionReader(file, 0, size), size, options)
	return b.failed(err)
}

func (b bucket) Open(ctx context.Context, digest ledger.Hash) (io.ReadCloser, error) {
	d := &download{ctx: ctx, bucket: b, digest: digest}
	if err := d.request(); err != nil {
		return nil, err
	}
	return d, nil
}

// A download picks up where a broken connection left off.
type download struct {
	io.ReadCloser
	ctx    context.Context
	bucket bucket
	digest ledger.Hash
	offset int64
	breaks int // since the last byte arrived
}

func (d *download) request() error {
	var options minio.GetObjectOptions
	if d.offset > 0 {
		_ = options.SetRange(d.offset, 0) // valid for any positive offset
	}
	body, _, _, err := d.bucket.s3.GetObject(d.ctx, d.bucket.name, d.bucket.prefix+nameOf(d.digest), options)
	if minio.ToErrorResponse(err).Code == minio.NoSuchKey {
		return missing(d.digest)
	} else if err == nil {
		d.ReadCloser = body
	}
	return d.bucket.failed(err)
}

func (d *download) Read(b []byte) (int, error) {
	n, err := d.ReadCloser.Read(b)
	if d.offset += int64(n); n > 0 {
		d.breaks = 0
	}
	if err == nil || errors.Is(err, io.EOF) {
		return n, err
	}
	if d.breaks++; d.breaks == s3Attempts {
		return n, d.bucket.failed(err)
	}
	_ = d.Close()
	return n, d.request()
}

func (b bucket) Delete(ctx context.Context, digest ledger.Hash) error {
	return b.failed(b.s3.RemoveObject(ctx, b.name, b.prefix+nameOf(digest), minio.RemoveObjectOptions{}))
}

func (b bucket) List(ctx context.Context, visit func(client.Blob) error) error {
	for object := range b.s3.ListObjectsIter(ctx, b.name, minio.ListObjectsOptions{Prefix: b.prefix, Recursive: true}) {
		if object.Err != nil {
			return b.failed(object.Err)
		}
		if digest, ours := digestOf(strings.TrimPrefix(object.Key, b.prefix)); ours {
			if err := visit(client.Blob{Digest: digest, Size: object.Size, Modified: object.LastModified}); err != nil {
				return err
			}
		}
	}
	return ctx.Err()
}
