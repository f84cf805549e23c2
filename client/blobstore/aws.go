package blobstore

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials/ec2rolecreds"
	"github.com/aws/aws-sdk-go-v2/credentials/processcreds"
	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/s3utils"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// awsSettings are what the AWS tools would find in their variables and files, as Amazon's own library reads them.
type awsSettings struct {
	aws.Config
	env     config.EnvConfig
	profile config.SharedConfig
}

// loadAWSSettings contacts nothing. Credentials are fetched when a request needs them.
func loadAWSSettings(region string, instanceMetadata bool) (s awsSettings, err error) {
	ctx := context.Background()
	options := []func(*config.LoadOptions) error{
		config.WithDefaultRegion(region),                  // for the services that hand out roles
		config.WithDefaultsMode(aws.DefaultsModeStandard), // the mode "auto" asks instance metadata
	}
	if s.Config, err = config.LoadDefaultConfig(ctx, options...); err != nil {
		return s, ledger.ErrInvalid.Errorf("the AWS settings cannot be used: %w", err)
	}
	for _, source := range s.ConfigSources {
		switch source := source.(type) {
		case config.EnvConfig:
			s.env = source
		case config.SharedConfig:
			s.profile = source
		}
	}
	// The library falls back to instance metadata, which would sign with whatever role the machine happens to have.
	if aws.IsCredentialsProvider(s.Credentials, (*ec2rolecreds.Provider)(nil)) && !instanceMetadata {
		s.Credentials = nil
	}
	return s, nil
}

// region returns the one that is set, and not the default.
func (s awsSettings) region() string { return cmp.Or(s.env.Region, s.profile.Region) }

func (s awsSettings) endpoint(given string) (*url.URL, error) {
	ignored := cmp.Or(s.env.IgnoreConfiguredEndpoints, s.profile.IgnoreConfiguredEndpoints, new(bool))
	if !*ignored {
		fromEnv, _, _ := s.env.GetServiceBaseEndpoint(context.Background(), "S3")
		fromProfile, _, _ := s.profile.GetServiceBaseEndpoint(context.Background(), "S3")
		given = cmp.Or(given, fromEnv, s.env.BaseEndpoint, fromProfile, s.profile.BaseEndpoint)
	}
	endpoint, err := url.Parse(cmp.Or(given, "https://s3.amazonaws.com"))
	if err != nil || (endpoint.Scheme != "http" && endpoint.Scheme != "https") {
		return nil, ledger.ErrInvalid.Errorf("an S3 endpoint starts with https:// or http://")
	}
	return endpoint, nil
}

func (s awsSettings) dualStack() bool {
	return cmp.Or(s.env.UseDualStackEndpoint, s.profile.UseDualStackEndpoint) == aws.DualStackEndpointStateEnabled
}

// signing hands Amazon's credentials to the S3 library. With no provider, requests are anonymous.
type signing struct{ provider aws.CredentialsProvider }

func (s signing) Retrieve() (credentials.Value, error) {
	if s.provider == nil {
		return credentials.Value{SignerType: credentials.SignatureAnonymous}, nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	found, err := s.provider.Retrieve(ctx)
	if errors.As(err, new(*processcreds.ProviderError)) { // its text may quote what the process printed
		err = errors.New("credential_process failed, or did not print the JSON that the AWS tools expect")
	}
	return credentials.Value{AccessKeyID: found.AccessKeyID, SecretAccessKey: found.SecretAccessKey, SessionToken: found.SessionToken, SignerType: credentials.SignatureV4}, err
}

func (s signing) RetrieveWithCredContext(*credentials.CredContext) (credentials.Value, error) {
	return s.Retrieve()
}

// IsExpired leaves it to the provider, which keeps credentials until they end.
func (signing) IsExpired() bool { return true }

func openS3(location *url.URL) (client.Blobs, error) {
	query := location.Query()
	for name := range query {
		if name != "endpoint" && name != "region" && name != "instance_metadata" {
			return nil, ledger.ErrInvalid.Errorf("an S3 URL takes endpoint, region and instance_metadata, not %.40q", name)
		}
	}
	if location.User != nil || location.Host == "" {
		return nil, ledger.ErrInvalid.Errorf("an S3 URL is s3://bucket/prefix, with credentials in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	}
	instanceMetadata, err := strconv.ParseBool(cmp.Or(query.Get("instance_metadata"), "false"))
	if err != nil {
		return nil, ledger.ErrInvalid.Errorf("an S3 URL's instance_metadata is true or false")
	}
	const firstRegion = "us-east-1"
	settings, err := loadAWSSettings(cmp.Or(query.Get("region"), firstRegion), instanceMetadata)
	if err != nil {
		return nil, err
	}
	endpoint, errEndpoint := settings.endpoint(query.Get("endpoint"))
	transport, errTransport := newTransport(cmp.Or(settings.env.CustomCABundle, settings.profile.CustomCABundle))
	if err := cmp.Or(errEndpoint, errTransport); err != nil {
		return nil, err
	}
	b := bucket{
		name: location.Host, prefix: strings.TrimPrefix(strings.Trim(location.Path, "/")+"/", "/"),
		attempts: cmp.Or(settings.RetryMaxAttempts, 4), anonymous: settings.Credentials == nil,
	}
	if b.attempts < 1 {
		return nil, ledger.ErrInvalid.Errorf("AWS_MAX_ATTEMPTS is a number from 1 on")
	}
	options := &minio.Options{
		Creds: credentials.New(signing{settings.Credentials}), Secure: endpoint.Scheme == "https", Transport: transport, MaxRetries: b.attempts,
		// The library sends to the region's own host, so an endpoint's region must win over one that is set for other work.
		Region: cmp.Or(query.Get("region"), s3utils.GetRegionFromURL(*endpoint), settings.region(), firstRegion),
	}
	if path := strings.TrimRight(endpoint.Path, "/"); path != "" {
		options.Transport, options.BucketLookup = underPath{transport, path, options.Region, options.Creds}, minio.BucketLookupPath
	}
	if b.s3, err = minio.NewCore(endpoint.Host, options); err != nil {
		return nil, ledger.ErrInvalid.Errorf("the S3 endpoint: %w", err)
	}
	// A firewall or a VPC's endpoint may pass only the host that was named.
	b.s3.SetS3EnableDualstack(settings.dualStack() || strings.Contains(endpoint.Host, ".dualstack."))
	return b, nil
}
