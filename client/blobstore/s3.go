package blobstore

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
)

type bucket struct {
	s3           *minio.Core
	name, prefix string
	attempts     int
	anonymous    bool
}

func (b bucket) failed(err error) error {
	if err == nil || errors.Is(err, context.Canceled) {
		return err
	}
	code := ledger.ErrUnavailable
	response := minio.ToErrorResponse(err)
	if status := response.StatusCode; status >= 300 && status < 500 && status != http.StatusTooManyRequests && status != http.StatusRequestTimeout && response.Code != "RequestTimeout" {
		code = ledger.ErrInvalid // credentials, bucket or region: waiting will not help
	}
	if b.anonymous && response.StatusCode == http.StatusForbidden {
		err = fmt.Errorf("no credentials were found: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE: %w", err)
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
	name := b.prefix + nameOf(digest)
	for range b.attempts { // the library does not send a small body twice after this error
		if _, err = b.s3.Client.PutObject(ctx, b.name, name, io.NewSectionReader(file, 0, size), size, options); minio.ToErrorResponse(err).Code != "RequestTimeout" {
			break
		}
	}
	if ctx.Err() != nil && err != nil { // the library's own abort was cancelled too, and open parts cost money
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
		defer cancel()
		_ = b.s3.RemoveIncompleteUpload(ctx, b.name, name)
	}
	return b.failed(err)
}

// mayList reports whether the credentials have s3:ListBucket.
func (b bucket) mayList(ctx context.Context) bool {
	return ledger.CodeOf(b.List(ctx, func(client.Blob) error { return io.EOF })) != ledger.ErrForbidden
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
	switch code := minio.ToErrorResponse(err).Code; {
	case code == minio.NoSuchKey:
		return missing(d.digest)
	case code == minio.AccessDenied && !d.bucket.anonymous && !d.bucket.mayList(d.ctx):
		return fmt.Errorf("%w, or else these credentials may not read it: without s3:ListBucket, S3 refuses both alike", missing(d.digest))
	case err == nil:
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
	if d.breaks++; d.breaks >= d.bucket.attempts {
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
		if minio.ToErrorResponse(object.Err).Code == minio.AccessDenied && !b.anonymous {
			return ledger.ErrForbidden.Errorf("these credentials may not list the blob store s3://%s", b.name)
		} else if object.Err != nil {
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
