package bridge

import (
	"net/http"
	"slices"
	"strings"

	"github.com/suyashkumar/dicom/pkg/tag"

	"github.com/maskledger/maskledger/internal/clinical"
)

const dicomType, dicomJSON = "application/dicom", "application/dicom+json"

const (
	tagClass, tagInstance, tagStudy, tagSeries                = "00080016", "00080018", "0020000D", "0020000E"
	tagPatientName, tagPatientID, tagIssuer, tagBirthDate     = "00100010", "00100020", "00100021", "00100030"
	tagDate, tagAccession, tagModality, tagModalities         = "00080020", "00080050", "00080060", "00080061"
	tagDescription, tagRetrieveURL, tagPixels                 = "00081030", "00081190", "7FE00010"
	tagFailed, tagReferenced, tagReason, tagComment           = "00081198", "00081199", "00081197", "00000902"
	tagReferencedClass, tagReferencedInstance, tagSeriesCount = "00081150", "00081155", "00201209"
	tagIssuerQualifiers, tagUniversalID                       = "00100024", "00400032"
)

func (b *Bridge) mountDICOMweb(mux *http.ServeMux) {
	fail := func(w http.ResponseWriter, refused *refusal) { http.Error(w, refused.Error(), refused.status) }
	handle := func(pattern string, needs right, serve route) {
		mux.Handle(pattern, b.guarded("dicomweb", needs, fail, serve))
	}
	const studies = "/dicomweb/studies"
	const study, series, instance = studies + "/{study}", studies + "/{study}/series/{series}", studies + "/{study}/series/{series}/instances/{instance}"
	handle("POST "+studies, toSend, b.store)
	handle("POST "+study, toSend, b.store)
	handle("GET "+studies, toRead, b.findStudies)
	handle("GET "+study+"/series", toRead, b.findSeries)
	handle("GET "+study+"/instances", toRead, b.findInstances)
	handle("GET "+series+"/instances", toRead, b.findInstances)
	for _, level := range []string{study, series, instance} {
		handle("GET "+level, toRead, b.retrieve)
		handle("GET "+level+"/metadata", toRead, b.metadata)
	}
	handle("GET "+instance+"/frames/{frames}", toRead, b.frames)
	handle("GET "+instance+"/bulk/{tag}", toRead, b.bulk)
}

// vrOf is DICOM's dictionary.
func vrOf(group, element uint16) string {
	info, err := tag.Find(tag.Tag{Group: group, Element: element})
	switch {
	case err != nil || len(info.VRs[0]) != len("UN"):
		return "UN"
	case slices.Contains(info.VRs, "OW"):
		return "OW"
	case slices.Contains(info.VRs, "US") && slices.Contains(info.VRs, "SS"):
		return "US or SS"
	}
	return info.VRs[0]
}

// parameterOf reads a media type's, which senders often leave unquoted where they must not.
func parameterOf(header, name string) string {
	for part := range strings.SplitSeq(header, ";") {
		if key, value, _ := strings.Cut(part, "="); strings.EqualFold(strings.TrimSpace(key), name) {
			return strings.Trim(value, `" `)
		}
	}
	return ""
}

func attribute[Value any](vr string, values ...Value) clinical.Attribute {
	a := clinical.Attribute{VR: vr}
	for _, value := range values {
		if text, isText := any(value).(string); !isText || text != "" {
			a.Value = append(a.Value, value)
		}
	}
	return a
}
