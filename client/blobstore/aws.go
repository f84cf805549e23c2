package blobstore

import (
	"cmp"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/go-ini/ini"
	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// awsSettings finds what the AWS tools would: a variable, or else its key in the profile's part of ~/.aws/config.
type awsSettings struct{ profile *ini.Section }

func loadAWSSettings() (awsSettings, error) {
	home, _ := os.UserHomeDir()
	path, section := cmp.Or(os.Getenv("AWS_CONFIG_FILE"), filepath.Join(home, ".aws", "config")), "default"
	if name := cmp.Or(os.Getenv("AWS_PROFILE"), section); name != section {
		section = "profile " + name
	}
	file, err := ini.LoadSources(ini.LoadOptions{Loose: true, AllowNestedValues: true, SkipUnrecognizableLines: true, SpaceBeforeInlineComment: true}, path)
	if err != nil { // its text may quote a secret
		return awsSettings{}, ledger.ErrInvalid.Errorf("the AWS configuration %s cannot be read", path)
	}
	return awsSettings{file.Section(section)}, nil
}

func (s awsSettings) get(key string, variables ...string) string {
	return cmp.Or(append(lists.Map(variables, os.Getenv), s.profile.Key(key).String())...)
}

// credentials has no instance-metadata provider: the client talks to its endpoint and nothing else.
func (s awsSettings) credentials() *credentials.Credentials {
	configured := credentials.Value{AccessKeyID: s.get("aws_access_key_id"), SecretAccessKey: s.get("aws_secret_access_key"), SessionToken: s.get("aws_session_token"), SignerType: credentials.SignatureV4}
	return credentials.NewChainCredentials([]credentials.Provider{&credentials.EnvAWS{}, &credentials.FileAWSCredentials{}, &credentials.Static{Value: configured}})
}

func (s awsSettings) endpoint(given string) (*url.URL, error) {
	if !strings.EqualFold(s.get("ignore_configured_endpoint_urls", "AWS_IGNORE_CONFIGURED_ENDPOINT_URLS"), "true") {
		given = cmp.Or(given, s.get("endpoint_url", "AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"))
	}
	endpoint, err := url.Parse(cmp.Or(given, "https://s3.amazonaws.com"))
	if err != nil || (endpoint.Scheme != "http" && endpoint.Scheme != "https") {
		return nil, ledger.ErrInvalid.Errorf("an S3 endpoint starts with https:// or http://")
	}
	return endpoint, nil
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
	settings, err := loadAWSSettings()
	if err != nil {
		return nil, err
	}
	endpoint, errEndpoint := settings.endpoint(query.Get("endpoint"))
	transport, errTransport := newTransport(settings.get("ca_bundle", "AWS_CA_BUNDLE"))
	if err := cmp.Or(errEndpoint, errTransport); err != nil {
		return nil, err
	}
	b := bucket{name: location.Host, prefix: strings.TrimPrefix(strings.Trim(location.Path, "/")+"/", "/")}
	if b.attempts, err = strconv.Atoi(cmp.Or(settings.get("max_attempts", "AWS_MAX_ATTEMPTS"), "4")); err != nil || b.attempts < 1 {
		return nil, ledger.ErrInvalid.Errorf("AWS_MAX_ATTEMPTS is a number from 1 on")
	}
	options := &minio.Options{
		Creds: settings.credentials(), Region: cmp.Or(query.Get("region"), settings.get("region", "AWS_REGION", "AWS_DEFAULT_REGION"), "us-east-1"),
		Secure: endpoint.Scheme == "https", Transport: transport, MaxRetries: b.attempts,
	}
	if path := strings.TrimRight(endpoint.Path, "/"); path != "" {
		options.Transport, options.BucketLookup = underPath{transport, path, options.Region, options.Creds}, minio.BucketLookupPath
	}
	value, _ := options.Creds.GetWithContext(nil) // a chain gives the anonymous value, not an error
	b.anonymous = value.AccessKeyID == ""
	if b.s3, err = minio.NewCore(endpoint.Host, options); err != nil {
		return nil, ledger.ErrInvalid.Errorf("the S3 endpoint: %w", err)
	}
	return b, nil
}
