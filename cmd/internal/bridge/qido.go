package bridge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/suyashkumar/dicom/pkg/tag"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/clinical"
	"github.com/maskledger/maskledger/internal/lists"
)

// What each level of search returns, and so all that it can match.
var (
	studyTags    = []string{tagStudy, tagDate, tagAccession, tagModalities, tagDescription, tagPatientName, tagPatientID, tagIssuer, tagBirthDate}
	seriesTags   = []string{tagStudy, tagSeries, tagModality, "0008103E", "00200011", "00080021", "00080031"}
	instanceTags = append([]string{tagClass, tagInstance, "00200013", "00280008", "00280010", "00280011", "00280100"}, seriesTags...)
)

// A filter is the matching keys of a search, by tag.
type filter map[string]string

var (
	isTag       = regexp.MustCompile(`^[0-9a-fA-F]{8}$`)
	isDateRange = regexp.MustCompile(`^[0-9*?]*-?[0-9]*$`)
	dateTags    = []string{tagDate, tagBirthDate, "00080021"}
)

// filterOf refuses a key that it cannot match: to pass that over would widen the result.
func filterOf(query url.Values, known []string) (filter, error) {
	f := filter{}
	for key, values := range query {
		code, value := strings.ToUpper(key), strings.Join(values, ",")
		if key == "includefield" || key == "fuzzymatching" || value == "" || value == "*" {
			continue
		}
		if !isTag.MatchString(key) {
			info, _ := tag.FindByKeyword(key)
			code = fmt.Sprintf("%08X", info.Tag.Uint32())
		}
		if !slices.Contains(known, code) || len(value) > maxQuery || f[code] != "" || (slices.Contains(dateTags, code) && !isDateRange.MatchString(value)) {
			return nil, errParameter.with(fmt.Sprintf("%.60q", key))
		}
		f[code] = value
	}
	return f, nil
}

// admits passes over the keys that the attributes lack, so that a first look can be by some of them.
func (f filter) admits(attributes clinical.Attributes) bool {
	for code, wanted := range f {
		a, has := attributes[code]
		if has && !slices.ContainsFunc(a.Value, func(value any) bool { return matchesKey(a.VR, value, wanted) }) {
			return false
		}
	}
	return true
}

func matchesKey(vr string, value any, wanted string) bool {
	have := fmt.Sprint(value)
	if name, isName := value.(map[string]string); isName {
		have, wanted = strings.ToLower(name["Alphabetic"]), strings.ToLower(wanted)
	}
	switch from, to, isRange := strings.Cut(wanted, "-"); {
	case isRange && (vr == "DA" || vr == "TM"):
		return have >= from && (to == "" || have[:min(len(have), len(to))] <= to)
	case vr == "UI" || vr == "CS" && strings.ContainsAny(wanted, `,\`):
		return slices.Contains(strings.Split(strings.ReplaceAll(wanted, `\`, ","), ","), have)
	case !strings.ContainsAny(wanted, "*?"):
		return have == wanted
	}
	matched, _ := regexp.MatchString("^"+strings.NewReplacer(`\*`, ".*", `\?`, ".").Replace(regexp.QuoteMeta(wanted))+"$", have) // text that is no UTF-8 matches nothing
	return matched
}

func asDA(date string) string { return strings.ReplaceAll(date, "-", "") }

// studyOf takes the latest first, since that may correct the others.
func studyOf(abouts ...clinical.About) clinical.Attributes {
	modalities := slices.Concat(lists.Map(abouts, func(a clinical.About) []string { return strings.Split(a.Modality, `\`) })...)
	oldest := abouts[len(abouts)-1]
	var date, accession, title string
	for _, a := range abouts {
		isBundle := a.Series == "" // a lone instance's identifier is its own
		if date = cmp.Or(date, a.Date); isBundle {
			accession = cmp.Or(accession, a.Identifier)
		}
		if isBundle && a.Modality == oldest.Modality { // and not a report that was added
			title = cmp.Or(title, a.Title)
		}
	}
	return clinical.Attributes{
		tagStudy: attribute("UI", oldest.Study), tagDate: attribute("DA", asDA(date)), tagAccession: attribute("SH", accession),
		tagModalities: attribute("CS", lists.Distinct(modalities)...), tagDescription: attribute("LO", cmp.Or(title, oldest.Title)),
	}
}

func patientOf(number string) clinical.Attributes {
	system, value := splitNumber(number)
	return clinical.Attributes{tagPatientID: attribute("LO", value), tagIssuer: attribute("LO", system)}
}

// findStudies claims nothing. It names each patient as this provider knows them.
func (b *Bridge) findStudies(w http.ResponseWriter, r *http.Request, _ string) error {
	query := r.URL.Query()
	count, offset, errPage := pageOf(query, "limit", "offset")
	f, errFilter := filterOf(query, studyTags)
	if err := cmp.Or(errPage, errFilter); err != nil {
		return err
	}
	isWanted := func(info *client.Info) bool {
		return info.About.Study != "" && (f[tagStudy] == "" || matchesKey("UI", info.About.Study, f[tagStudy]))
	}
	numbers, err := b.numbersWith(r.Context(), isWanted)
	if err != nil {
		return err
	}
	found := []clinical.Attributes{}
	for _, number := range b.ofIssuer(f, numbers) {
		if len(found) > offset+count || !f.admits(patientOf(number)) {
			continue
		}
		studies, err := b.studiesOf(r.Context(), number, isWanted)
		if err != nil {
			return err
		}
		for _, study := range slices.DeleteFunc(studies, func(study clinical.Attributes) bool { return !f.admits(study) }) {
			study[tagRetrieveURL] = attribute("UR", b.baseOf(r)+"/dicomweb/studies/"+url.PathEscape(study.Text(tagStudy)))
			found = append(found, study)
		}
	}
	return answerPage(w, found, count, offset)
}

func answerPage(w http.ResponseWriter, found []clinical.Attributes, count, offset int) error {
	if len(found) > offset+count {
		w.Header().Set("Warning", `299 maskledger "There are additional results that can be requested"`)
	}
	return answer(w, http.StatusOK, dicomJSON, paged(found, count, offset))
}

// ofIssuer takes an authority of the settings out of a filter, since its numbers may have another system, or none.
func (b *Bridge) ofIssuer(f filter, numbers []string) []string {
	issuer := f[tagIssuer]
	if id := f[tagPatientID]; issuer == "" && id != "" && !strings.ContainsAny(id, "*?") { // it means one patient
		issuer = b.Authorities.bare
	}
	wanted, isOurs := b.Authorities.systemOf(issuer)
	if !isOurs {
		return numbers
	}
	delete(f, tagIssuer)
	return slices.DeleteFunc(numbers, func(number string) bool {
		system, _ := splitNumber(number)
		return system != wanted
	})
}

func (b *Bridge) studiesOf(ctx context.Context, number string, isWanted func(*client.Info) bool) (studies []clinical.Attributes, _ error) {
	records, err := b.chart(ctx, number, isWanted)
	if records = slices.DeleteFunc(records, isWithdrawn); err != nil || len(records) == 0 {
		return nil, err
	}
	contact, err := records[0].desk.Contact(ctx, number)
	byStudy := map[string][]clinical.About{}
	for _, record := range records {
		byStudy[record.About.Study] = append(byStudy[record.About.Study], record.About)
	}
	for _, uid := range lists.Distinct(lists.Map(records, func(r filed) string { return r.About.Study })) {
		study := studyOf(byStudy[uid]...)
		maps.Copy(study, patientOf(number))
		study[tagPatientName], study[tagBirthDate] = attribute("PN", map[string]string{"Alphabetic": contact.Name}), attribute("DA", asDA(contact.Born))
		studies = append(studies, study)
	}
	return studies, err
}

func isWithdrawn(record filed) bool { return statusOf(record) != "current" }

func only(attributes clinical.Attributes, tags []string) clinical.Attributes {
	kept := clinical.Attributes{}
	for _, code := range tags {
		if a, has := attributes[code]; has {
			kept[code] = a
		}
	}
	return kept
}

// search answers for what is inside a study, which takes a claim.
func (b *Bridge) search(w http.ResponseWriter, r *http.Request, tags []string, list func([]stored) []clinical.Attributes) error {
	query := r.URL.Query()
	isPaged := query.Has("limit")
	count, offset, errPage := pageOf(query, "limit", "offset")
	f, errFilter := filterOf(query, tags)
	if err := cmp.Or(errPage, errFilter); err != nil {
		return err
	}
	instances, err := b.instancesAsked(r)
	if err != nil && !errors.Is(err, errNotFound) {
		return err
	}
	found := slices.DeleteFunc(append([]clinical.Attributes{}, list(instances)...), func(a clinical.Attributes) bool {
		return !f.admits(a) || len(only(a, slices.Collect(maps.Keys(f)))) < len(f)
	})
	if !isPaged {
		count = len(found)
	}
	return answerPage(w, found, count, offset)
}

func (b *Bridge) findSeries(w http.ResponseWriter, r *http.Request, _ string) error {
	return b.search(w, r, seriesTags, func(instances []stored) (all []clinical.Attributes) {
		counts := map[string]int{}
		for _, instance := range instances {
			if counts[instance.Text(tagSeries)]++; counts[instance.Text(tagSeries)] == 1 {
				all = append(all, only(instance.Attributes, seriesTags))
			}
		}
		for _, series := range all {
			series[tagSeriesCount] = attribute("IS", counts[series.Text(tagSeries)])
		}
		return all
	})
}

func (b *Bridge) findInstances(w http.ResponseWriter, r *http.Request, _ string) error {
	return b.search(w, r, instanceTags, func(instances []stored) []clinical.Attributes {
		return lists.Map(instances, func(instance stored) clinical.Attributes { return instance.Attributes })
	})
}
