// Package blobstore keeps ciphertexts in a folder or an S3 bucket, named by their SHA-256.
package blobstore

import (
	"net/url"
	"path/filepath"
	"strings"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Open returns the store at a location, without contacting it:
//
//	file:///var/lib/maskledger/blobs, or a plain path; the folder must exist
//	s3://bucket/prefix?region=eu-west-1&endpoint=https://s3.example.org
//
// A relative path starts from base. S3's credentials and other settings come from
// the AWS tools' variables, and from their shared credentials and config files.
// Instance metadata is asked only if the URL has instance_metadata=true.
func Open(location, base string) (client.Blobs, error) {
	scheme, path, isURL := strings.Cut(location, "://")
	switch scheme = strings.ToLower(scheme); {
	case !isURL:
		path = location
	case scheme == "s3":
		parsed, err := url.Parse(location)
		if err != nil { // its text may hold a secret
			return nil, ledger.ErrInvalid.Errorf("the S3 URL is malformed")
		}
		return openS3(parsed)
	case scheme == "file":
		if rest, local := strings.CutPrefix(path, "localhost/"); local {
			path = "/" + rest
		}
		if unescaped, err := url.PathUnescape(path); err == nil {
			path = unescaped
		}
		if len(path) > 1 && filepath.VolumeName(path[1:]) != "" { // file:///C:/blobs
			path = path[1:]
		}
	default:
		return nil, ledger.ErrInvalid.Errorf("a blob store is file:// or s3://, not %.20s://", scheme)
	}
	if path == "" {
		return nil, ledger.ErrInvalid.Errorf("the blob store's location names no folder")
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(base, path)
	}
	return folder(path), nil
}

// nameOf spreads blobs over 256 folders, which keeps each one listable.
func nameOf(digest ledger.Hash) string { return digest.String()[:2] + "/" + digest.String() }

// digestOf reverses nameOf, so that listings pass over files that are not ours.
func digestOf(name string) (digest ledger.Hash, ours bool) {
	_, base, _ := strings.Cut(name, "/")
	err := digest.UnmarshalText([]byte(base))
	return digest, err == nil && nameOf(digest) == name
}

func missing(digest ledger.Hash) error {
	return ledger.ErrNotFound.Errorf("there is no blob %s", digest)
}
