package bridge

import (
	"cmp"
	_ "embed"
	"encoding/json"
	"net/http"
)

const fhirType = "application/fhir+json"

//go:embed capabilities.json
var capabilities []byte

func (b *Bridge) mountFHIR(mux *http.ServeMux) {
	handle := func(pattern string, needs right, serve route) {
		mux.Handle(pattern, b.guarded("fhir", needs, failFHIR, serve))
	}
	handle("GET /fhir/metadata", anyone, func(w http.ResponseWriter, _ *http.Request, _ string) error {
		return answer(w, http.StatusOK, fhirType, json.RawMessage(capabilities))
	})
	handle("POST /fhir", toSend, b.transaction)
	handle("POST /fhir/{$}", toSend, b.transaction)
	handle("POST /fhir/DocumentReference", toSend, b.publish)
	handle("GET /fhir/DocumentReference", toRead, b.findDocuments)
	handle("POST /fhir/DocumentReference/_search", toRead, b.findDocuments)
	handle("GET /fhir/DocumentReference/{id}", toRead, b.readReference)
	handle("GET /fhir/Binary/{id}", toRead, b.readBinary)
	handle("GET /fhir/Patient", toRead, b.findPatient)
	handle("GET /fhir/Patient/{id}", toRead, b.readPatient)
	handle("/fhir/", anyone, func(http.ResponseWriter, *http.Request, string) error {
		return &refusal{status: http.StatusNotFound, cause: "the bridge has no such interaction, and /fhir/metadata lists those that it has"}
	})
}

func answer[Value any](w http.ResponseWriter, status int, mediaType string, value Value) error {
	encoded, err := json.Marshal(value)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", mediaType)
	w.WriteHeader(status)
	_, _ = w.Write(encoded) // it fails only if the caller has gone
	return nil
}

var issueCodes = map[int]string{
	http.StatusBadRequest: "invalid", http.StatusUnauthorized: "login", http.StatusForbidden: "forbidden", http.StatusNotFound: "not-found", http.StatusGone: "deleted",
	http.StatusNotAcceptable: "not-supported", http.StatusUnsupportedMediaType: "not-supported", http.StatusRequestEntityTooLarge: "too-long", http.StatusServiceUnavailable: "transient",
}

func failFHIR(w http.ResponseWriter, refused *refusal) {
	type issue struct {
		Severity    string `json:"severity"`
		Code        string `json:"code"`
		Diagnostics string `json:"diagnostics"`
	}
	_ = answer(w, refused.status, fhirType, struct {
		ResourceType string  `json:"resourceType"`
		Issue        []issue `json:"issue"`
	}{"OperationOutcome", []issue{{"error", cmp.Or(issueCodes[refused.status], "processing"), refused.Error()}}})
}

// These have the fields of FHIR R4 that the bridge reads or writes.
type (
	token struct {
		System string `json:"system,omitempty"`
		Value  string `json:"value,omitempty"` // of an identifier
		Use    string `json:"use,omitempty"`   // likewise
		Code   string `json:"code,omitempty"`  // of a coding
	}
	concept struct {
		Coding []token `json:"coding,omitempty"`
		Text   string  `json:"text,omitempty"`
	}
	reference struct {
		Reference  string `json:"reference,omitempty"`
		Identifier token  `json:"identifier,omitzero"`
		Display    string `json:"display,omitempty"`
	}
	relation struct {
		Code   string    `json:"code"`
		Target reference `json:"target"`
	}
	attachment struct {
		ContentType string `json:"contentType,omitempty"`
		Data        []byte `json:"data,omitempty"`
		URL         string `json:"url,omitempty"`
		Size        *int64 `json:"size,omitempty"`
		Hash        []byte `json:"hash,omitempty"`
		Title       string `json:"title,omitempty"`
		Creation    string `json:"creation,omitempty"`
	}
	content struct {
		Attachment attachment `json:"attachment"`
	}
	documentReference struct {
		ResourceType     string      `json:"resourceType"`
		ID               string      `json:"id,omitempty"`
		MasterIdentifier token       `json:"masterIdentifier,omitzero"`
		Status           string      `json:"status"`
		Type             concept     `json:"type,omitzero"`
		Category         []concept   `json:"category,omitempty"`
		Subject          reference   `json:"subject"`
		Date             string      `json:"date,omitempty"`
		Author           []reference `json:"author,omitempty"`
		RelatesTo        []relation  `json:"relatesTo,omitempty"`
		Description      string      `json:"description,omitempty"`
		Content          []content   `json:"content"`
	}
	patientResource struct {
		ResourceType string    `json:"resourceType"`
		ID           string    `json:"id"`
		Identifier   []token   `json:"identifier"`
		Name         []concept `json:"name,omitempty"` // with only a text
		BirthDate    string    `json:"birthDate,omitempty"`
	}
	link struct {
		Relation string `json:"relation"`
		URL      string `json:"url"`
	}
	response struct {
		Status   string `json:"status"`
		Location string `json:"location,omitempty"`
	}
	entry struct {
		FullURL  string          `json:"fullUrl,omitempty"`
		Resource json.RawMessage `json:"resource,omitempty"`
		Request  struct {
			Method string `json:"method"`
		} `json:"request,omitzero"`
		Response response `json:"response,omitzero"`
	}
	bundle struct {
		ResourceType string  `json:"resourceType"`
		Type         string  `json:"type"`
		Total        *int    `json:"total,omitempty"`
		Link         []link  `json:"link,omitempty"`
		Entry        []entry `json:"entry,omitempty"`
	}
)
