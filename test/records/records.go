// Package records makes small clinical files for tests. They are about nobody.
package records

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
)

// Lab returns an HL7 v2 result of 3 January 2011, with the title "Blood count".
func Lab(order, hemoglobin string) []byte {
	return []byte("MSH|^~\\&|LAB|Test lab|||20110531140551||ORU^R01|" + order + "|P|2.5.1\r" +
		"PID|1||P-1001^^^HOSP^MR||Testpatient^Sample||19610615\r" +
		"OBR|1||" + order + "|57021-8^Blood count^LN|||20110103233428-0800\r" +
		"OBX|1|NM|718-7^Hemoglobin^LN||" + hemoglobin + "|g/dL|13 to 18|L|||F\r" +
		"NTE|1||first\\.br\\second \\F\\ \\T\\ C:\\tmp\r" +
		"OBX|2|NM|14682-9^Creatinine^LN||80|µmol/L|60-110|N|||F\r" +
		"OBX|3|SN|704-7^Basophils^LN||<^0.5|10^9/L|||||F\r")
}

// CDA is a summary of 21 September 2013.
const CDA = `<?xml version="1.0"?>
<ClinicalDocument xmlns="urn:hl7-org:v3"><id root="1.2.3" extension="letter-1"/>
<code code="18842-5" codeSystem="2.16.840.1.113883.6.1" displayName="Discharge summary"/><title>Discharge letter</title><effectiveTime value="201309210500-0800"/>
<recordTarget><patientRole><id extension="P-1001"/><patient><name><given>Sample</given><family>Testpatient</family></name><birthTime value="19610615"/></patient></patientRole></recordTarget>
<component><structuredBody><component><section><title>Allergies</title><text><table><thead><tr><th>Substance</th></tr></thead><tbody><tr><td>Penicillin</td></tr></tbody></table>
<paragraph><content revised="delete">Codeine</content> 4 x 10<sup>9</sup></paragraph></text></section></component></structuredBody></component></ClinicalDocument>`

// FHIR is a lab report of 3 February 2020.
const FHIR = `{"resourceType": "Bundle", "type": "collection", "entry": [
{"resource": {"resourceType": "Patient", "name": [{"family": "Testpatient", "given": ["Sample"]}], "birthDate": "1961-06-15"}},
{"resource": {"resourceType": "DiagnosticReport", "status": "final", "code": {"text": "Lipids"}, "effectiveDateTime": "2020-02-03T08:00:00+01:00"}},
{"resource": {"resourceType": "Observation", "status": "final", "code": {"text": "Cholesterol"}, "valueQuantity": {"value": 5.10, "unit": "mmol/L"},
 "interpretation": [{"coding": [{"code": "H"}]}], "referenceRange": [{"high": {"value": 5, "unit": "mmol/L"}}]}}]}`

// HostileHTML would run scripts and fetch paths under /leak.
const HostileHTML = `<!doctype html><html><head><meta http-equiv="refresh" content="0;url=/leak/1"><link rel="stylesheet" href="/leak/2"><script>if (1 < 2) alert(1)</script></head>
<body onload="alert(2)"><p>All is <a href="/leak/3">well</a><img src="/leak/4" onerror="alert(3)"><iframe src="/leak/5"></iframe><svg><script>alert(4)</script></svg></body></html>`

// PDF has one black box, and a script that runs when it opens.
const PDF = "%PDF-1.4\n1 0 obj<</Type/Catalog/Pages 2 0 R/OpenAction<</S/JavaScript/JS(app.alert(5))>>>>endobj\n2 0 obj<</Type/Pages/Kids[3 0 R]/Count 1>>endobj\n" +
	"3 0 obj<</Type/Page/Parent 2 0 R/MediaBox[0 0 200 100]/Contents 4 0 R>>endobj\n4 0 obj<</Length 17>>stream\n20 20 160 60 re f\nendstream endobj\ntrailer<</Root 1 0 R>>\n%%EOF\n"

// Slice returns one 16 by 16 image of a CT series of 19 January 2004. Its first pixel is 100 times its number, in a window from 0 to 1000.
func Slice(number int) []byte {
	file := append(make([]byte, 128), "DICM"...)
	add := func(group, element uint16, vr, value string) {
		if len(value)%2 == 1 {
			value += map[bool]string{true: "\x00", false: " "}[vr == "UI"]
		}
		file = append(binary.LittleEndian.AppendUint16(binary.LittleEndian.AppendUint16(file, group), element), vr...)
		if vr == "OW" {
			file = binary.LittleEndian.AppendUint32(append(file, 0, 0), uint32(len(value)))
		} else {
			file = binary.LittleEndian.AppendUint16(file, uint16(len(value)))
		}
		file = append(file, value...)
	}
	pixels := binary.LittleEndian.AppendUint16(nil, uint16(100*number))
	for at := 1; at < 16*16; at++ {
		pixels = binary.LittleEndian.AppendUint16(pixels, uint16(at*3))
	}
	add(0x02, 0x02, "UI", "1.2.840.10008.5.1.4.1.1.2")
	add(0x02, 0x10, "UI", "1.2.840.10008.1.2.1")
	add(0x08, 0x16, "UI", "1.2.840.10008.5.1.4.1.1.2")
	add(0x08, 0x18, "UI", fmt.Sprint("1.2.3.4.", number))
	add(0x08, 0x20, "DA", "20040119")
	add(0x08, 0x60, "CS", "CT")
	add(0x08, 0x1030, "LO", "Chest")
	add(0x10, 0x10, "PN", "Testpatient^Sample")
	add(0x10, 0x20, "LO", "P-1001")
	add(0x10, 0x30, "DA", "19610615")
	add(0x20, 0x0d, "UI", "1.2.3")
	add(0x20, 0x0e, "UI", "1.2.3.4")
	add(0x20, 0x13, "IS", fmt.Sprint(number))
	add(0x28, 0x02, "US", "\x01\x00")
	add(0x28, 0x04, "CS", "MONOCHROME2")
	for _, element := range []uint16{0x10, 0x11, 0x100, 0x101} { // rows, columns, and bits allocated and stored
		add(0x28, element, "US", "\x10\x00")
	}
	add(0x28, 0x103, "US", "\x00\x00")
	add(0x28, 0x1050, "DS", "500")
	add(0x28, 0x1051, "DS", "1000")
	add(0x7fe0, 0x10, "OW", string(pixels))
	return file
}

// Image returns a slice of a study, with a side of so many pixels.
func Image(study string, series, number, side int) []byte {
	file := Slice(number)
	set := func(group, element uint16, vr string, value []byte) {
		header := append(binary.LittleEndian.AppendUint16(binary.LittleEndian.AppendUint16(nil, group), element), vr...)
		at := bytes.Index(file, header) + len(header)
		value = append(value, make([]byte, len(value)%2)...)
		file = slices.Concat(file[:at], binary.LittleEndian.AppendUint16(nil, uint16(len(value))), value, file[at+2+int(binary.LittleEndian.Uint16(file[at:])):])
	}
	set(0x08, 0x18, "UI", fmt.Appendf(nil, "%s.%d.%d", study, series, number))
	set(0x20, 0x0d, "UI", []byte(study))
	set(0x20, 0x0e, "UI", fmt.Appendf(nil, "%s.%d", study, series))
	set(0x28, 0x10, "US", binary.LittleEndian.AppendUint16(nil, uint16(side)))
	set(0x28, 0x11, "US", binary.LittleEndian.AppendUint16(nil, uint16(side)))
	file = binary.LittleEndian.AppendUint32(file[:bytes.Index(file, []byte("\xe0\x7f\x10\x00OW"))+8], uint32(2*side*side))
	for at := range side * side {
		file = binary.LittleEndian.AppendUint16(file, uint16((at%side+at/side)*400/side+number))
	}
	return file
}
