package blobstore

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
)

// isolate hides this machine's own AWS settings, and points instance metadata at a mock that counts its calls.
func isolate(t *testing.T) (metadataCalls *atomic.Int32) {
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
		}
	}
	metadataCalls = new(atomic.Int32)
	t.Setenv("AWS_EC2_METADATA_SERVICE_ENDPOINT", mock(t, func(w http.ResponseWriter, r *http.Request) {
		metadataCalls.Add(1)
		w.Header().Set("X-Aws-Ec2-Metadata-Token-Ttl-Seconds", "60")
		if strings.HasSuffix(r.URL.Path, "/role") {
			_, _ = io.WriteString(w, credentialsOf("instance"))
		} else {
			_, _ = io.WriteString(w, "role")
		}
	}))
	setConfig(t, "")
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", filepath.Join(t.TempDir(), "none"))
	return metadataCalls
}

func mock(t *testing.T, handle http.HandlerFunc) (url string) {
	server := httptest.NewServer(handle)
	t.Cleanup(server.Close)
	return server.URL
}

func fileWith(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "a file")
	must.Do(os.WriteFile(path, []byte(content), 0o600))
	return path
}

func setConfig(t *testing.T, content string) { t.Setenv("AWS_CONFIG_FILE", fileWith(t, content)) }

func credentialsOf(id string) string {
	return fmt.Sprintf(`{"Version": 1, "Code": "Success", "AccessKeyId": %q, "SecretAccessKey": "s", "Token": "t", "Expiration": "2999-01-01T00:00:00Z"}`, id)
}

func TestCredentialsComeFromWhereTheAWSToolsFindThem(t *testing.T) {
	for id, prepare := range map[string]func(t *testing.T){
		"process": func(t *testing.T) {
			setConfig(t, fmt.Sprintf("[default]\ncredential_process = cat %q\n", fileWith(t, credentialsOf("process"))))
		},
		"container": func(t *testing.T) {
			t.Setenv("AWS_CONTAINER_CREDENTIALS_FULL_URI", mock(t, func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, credentialsOf("container")) }))
		},
		"identity": func(t *testing.T) {
			t.Setenv("AWS_ROLE_ARN", "arn:aws:iam::123456789012:role/ledger")
			t.Setenv("AWS_WEB_IDENTITY_TOKEN_FILE", fileWith(t, "a token"))
			t.Setenv("AWS_ENDPOINT_URL_STS", mock(t, func(w http.ResponseWriter, _ *http.Request) {
				_, _ = io.WriteString(w, "<AssumeRoleWithWebIdentityResponse><AssumeRoleWithWebIdentityResult><Credentials><AccessKeyId>identity</AccessKeyId>"+
					"<SecretAccessKey>s</SecretAccessKey><SessionToken>t</SessionToken><Expiration>2999-01-01T00:00:00Z</Expiration>"+
					"</Credentials></AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>")
			}))
		},
		"instance": func(*testing.T) {},
		"":         func(t *testing.T) { setConfig(t, "[default]\ndefaults_mode = auto\nregion = eu-west-1\n") },
	} {
		t.Run(id, func(t *testing.T) {
			metadataCalls := isolate(t)
			prepare(t)
			signed := make(chan string, 1)
			endpoint := mock(t, func(w http.ResponseWriter, r *http.Request) {
				signed <- r.Header.Get("Authorization")
				w.WriteHeader(http.StatusNoContent)
			})
			store := must.Get(Open(fmt.Sprint("s3://records?endpoint=", endpoint, "&instance_metadata=", id == "instance"), ""))
			must.Do(store.Delete(t.Context(), ledger.Hash{}))
			_, credential, _ := strings.Cut(<-signed, "Credential=")
			if got, _, _ := strings.Cut(credential, "/"); got != id || (metadataCalls.Load() > 0) != (id == "instance") {
				t.Errorf("signed by %q, after %d calls for instance metadata", got, metadataCalls.Load())
			}
		})
	}
}

func TestAFailingProcessShowsNoSecret(t *testing.T) {
	isolate(t)
	setConfig(t, "[default]\ncredential_process = echo hunter2\n")
	store := must.Get(Open("s3://records?endpoint="+mock(t, http.NotFound), ""))
	if err := store.Delete(t.Context(), ledger.Hash{}); err == nil || !strings.Contains(err.Error(), "credential_process") || strings.Contains(err.Error(), "hunter2") {
		t.Error(err)
	}
}

// Signing a link sends nothing.
func TestRequestsGoToTheNamedHostAndItsRegion(t *testing.T) {
	isolate(t)
	t.Setenv("AWS_ACCESS_KEY_ID", "test")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "test")
	for query, host := range map[string]string{
		"endpoint=https://s3.eu-north-1.amazonaws.com":           "records.s3.eu-north-1.amazonaws.com",
		"region=eu-north-1":                                      "records.s3.eu-north-1.amazonaws.com",
		"endpoint=https://s3.dualstack.eu-north-1.amazonaws.com": "records.s3.dualstack.eu-north-1.amazonaws.com",
	} {
		link := must.Get(must.Get(Open("s3://records?"+query, "")).(bucket).s3.PresignedGetObject(t.Context(), "records", "blob", time.Minute, nil))
		if link.Host != host || !strings.Contains(link.Query().Get("X-Amz-Credential"), "/eu-north-1/") {
			t.Errorf("%s gave %v", query, link)
		}
	}
}
