// Saving a schedule. formats/sheets/tabs.py describes the workbook; this only spells it as XLSX.
const SHEET_SCHEMA = "http://schemas.openxmlformats.org/spreadsheetml/2006/main";
const PACKAGE_SCHEMA = "http://schemas.openxmlformats.org/package/2006";
const RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
const SHEET_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml";

const xml = (text) => text.replace(/[&<>"]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const columnName = (index) => (index < 26 ? "" : columnName(Math.floor(index / 26) - 1)) + String.fromCharCode(65 + (index % 26));
const each = (items, spell) => items.map(spell).join("");
const piped = (parts, stream) => new Response(new Blob(parts).stream().pipeThrough(stream));

async function download(point, ending) {
  const packed = Uint8Array.from(atob(point.files), (letter) => letter.charCodeAt(0));
  const { csv, book } = await piped([packed], new DecompressionStream("gzip")).json();
  const blob = ending === "csv" ? new Blob([csv], { type: "text/csv" })
    : new Blob(await zipped(workbookParts(book)), { type: `${SHEET_TYPE}.sheet` });
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: `schedule-${point.number}.${ending}` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

function workbookParts(book) {
  const relations = (targets) => `<Relationships xmlns="${PACKAGE_SCHEMA}/relationships">${each(targets, ([kind, path], i) => (
    `<Relationship Id="rId${i + 1}" Type="${RELATIONS}/${kind}" Target="${path}"/>`))}</Relationships>`;
  const parts = [...book.tabs.map((_, i) => ["worksheet", `worksheets/sheet${i + 1}.xml`]), ["styles", "styles.xml"]];
  const repeated = each(book.tabs, (tab, i) => (tab.isList
    ? `<definedName name="_xlnm.Print_Titles" localSheetId="${i}">'${xml(tab.title)}'!$1:$1</definedName>` : ""));
  return [
    ["[Content_Types].xml", `<Types xmlns="${PACKAGE_SCHEMA}/content-types">`
      + '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
      + `${each([["sheet.main", "workbook.xml"], ...parts], ([kind, path]) => `<Override PartName="/xl/${path}" ContentType="${SHEET_TYPE}.${kind}+xml"/>`)}</Types>`],
    ["_rels/.rels", relations([["officeDocument", "xl/workbook.xml"]])],
    ["xl/_rels/workbook.xml.rels", relations(parts)],
    ["xl/workbook.xml", `<workbook xmlns="${SHEET_SCHEMA}" xmlns:r="${RELATIONS}"><bookViews><workbookView/></bookViews><sheets>${each(book.tabs, (tab, i) => (
      `<sheet name="${xml(tab.title)}" sheetId="${i + 1}" r:id="rId${i + 1}"/>`))}</sheets><definedNames>${repeated}</definedNames></workbook>`],
    ["xl/styles.xml", stylesXml(book)],
    ...book.tabs.map((tab, i) => [`xl/${parts[i][1]}`, sheetXml(tab, book.patterns)]),
  ];
}

// Style 0 and the first two fills are the format's own defaults.
function stylesXml({ styles, line }) {
  const colour = (hex) => `rgb="FF${hex.slice(1)}"`, font = (bold) => `<font>${bold}<sz val="11"/><name val="Calibri"/></font>`;
  const formats = [...new Set(styles.map((style) => style.format))].filter((format) => format !== "General");
  const fills = [...new Set(styles.map((style) => style.fill))].filter(Boolean);
  return `<styleSheet xmlns="${SHEET_SCHEMA}">`
    + `<numFmts>${each(formats, (format, i) => `<numFmt numFmtId="${164 + i}" formatCode="${xml(format)}"/>`)}</numFmts>`
    + `<fonts>${font("")}${font("<b/>")}</fonts>`
    + `<fills>${each(["none", "gray125"], (kind) => `<fill><patternFill patternType="${kind}"/></fill>`)}`
    + `${each(fills, (fill) => `<fill><patternFill patternType="solid"><fgColor ${colour(fill)}/></patternFill></fill>`)}</fills>`
    + `<borders><border/><border><left/><right/><top/><bottom style="thin"><color ${colour(line)}/></bottom></border></borders>`
    + `<cellStyleXfs><xf/></cellStyleXfs><cellXfs><xf/>${each(styles, (style) => (
      `<xf numFmtId="${formats.includes(style.format) ? 164 + formats.indexOf(style.format) : 0}" fontId="${+style.bold}" `
      + `fillId="${style.fill ? 2 + fills.indexOf(style.fill) : 0}" borderId="1" xfId="0" applyNumberFormat="1" applyFont="1" applyFill="1" `
      + `applyBorder="1" applyAlignment="1"><alignment horizontal="${style.align}" vertical="top" wrapText="1"/></xf>`))}</cellXfs>`
    + '<cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>';
}

function sheetXml(tab, patterns) {
  const content = (value) => (value === null ? "/>" : typeof value === "number" ? `><v>${value}</v></c>`
    // Spreadsheets take _x0041_ for an escaped letter.
    : ` t="inlineStr"><is><t xml:space="preserve">${xml(value).replace(/_(?=x[\da-f]{4}_)/gi, "_x005F_")}</t></is></c>`);
  const height = (row) => (tab.heights[row] ? ` ht="${tab.heights[row]}" customHeight="1"` : "");
  const rows = each(tab.rows, ([pattern, ...values], r) => `<row r="${r + 1}"${height(r)}>${each(values, (value, c) => (
    `<c r="${columnName(c)}${r + 1}" s="${patterns[pattern][c] + 1}"${content(value)}`))}</row>`);
  const ofList = (text) => (tab.isList ? text : "");
  const breaks = each(tab.breaks, (row) => `<brk id="${row}" max="16383" man="1"/>`);
  return `<worksheet xmlns="${SHEET_SCHEMA}"><sheetPr><pageSetUpPr fitToPage="1"/></sheetPr><sheetViews><sheetView workbookViewId="0">`
    + ofList(`<pane xSplit="${tab.frozen}" ySplit="1" topLeftCell="${columnName(tab.frozen)}2" activePane="bottomRight" state="frozen"/>`)
    + `</sheetView></sheetViews><sheetFormatPr defaultRowHeight="15"/><cols>${each(tab.widths, (width, i) => `<col min="${i + 1}" max="${i + 1}" width="${width + 0.71}" customWidth="1"/>`)}</cols>`
    + `<sheetData>${rows}</sheetData>${ofList(`<autoFilter ref="A1:${columnName(tab.widths.length - 1)}${tab.rows.length}"/>`)}`
    + '<pageMargins left="0.4" right="0.4" top="0.8" bottom="0.5" header="0.3" footer="0.3"/>'
    + `<pageSetup fitToHeight="0" orientation="${tab.isList ? "landscape" : "portrait"}"/>`
    + `<headerFooter><oddHeader>${xml(tab.header)}</oddHeader></headerFooter>`
    + `${breaks && `<rowBreaks count="${tab.breaks.length}" manualBreakCount="${tab.breaks.length}">${breaks}</rowBreaks>`}</worksheet>`;
}

// A gzip stream has all that a ZIP entry needs: 10 bytes of header, the packed data, its CRC and its size.
async function zipped(files) {
  const bytes = (...pairs) => Uint8Array.from(pairs.flatMap(([size, value]) => (
    Array.from({ length: size }, (_, i) => Math.floor(value / 256 ** i) % 256))));
  const sizeOf = (parts) => parts.reduce((sum, part) => sum + part.length, 0), entries = [], directory = [];
  for (const [path, text] of files) {
    const stream = piped(['<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n', text], new CompressionStream("gzip"));
    const gzip = new Uint8Array(await stream.arrayBuffer()), body = gzip.slice(10, -8), name = new TextEncoder().encode(path);
    const shared = [
      bytes([2, 20], [2, 0], [2, 8], [2, 0], [2, 33]),  // version, flags, deflate, 1 January 1980
      gzip.slice(-8, -4), bytes([4, body.length]), gzip.slice(-4), bytes([2, name.length], [2, 0]),
    ];
    directory.push(bytes([4, 0x02014b50], [2, 20]), ...shared, bytes([10, 0], [4, sizeOf(entries)]), name);
    entries.push(bytes([4, 0x04034b50]), ...shared, name, body);
  }
  const end = bytes([4, 0x06054b50], [4, 0], [2, files.length], [2, files.length], [4, sizeOf(directory)], [4, sizeOf(entries)], [2, 0]);
  return [...entries, ...directory, end];
}
