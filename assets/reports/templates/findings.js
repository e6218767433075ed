(async () => {
  const byId = (id) => document.getElementById(id);
  const form = byId("filters");
  const fields = form.elements;
  const pageSize = Number(byId("findings").dataset.pageSize);
  const number = (value) => value.toLocaleString("en");

  const bytes = Uint8Array.from(atob(byId("packed").textContent), (letter) => letter.charCodeAt(0));
  const stream = new ReadableStream({
    start(controller) {
      controller.enqueue(bytes);
      controller.close();
    },
  });
  // Each column is its distinct values, and for each finding an index into them.
  const columns = await new Response(stream.pipeThrough(new DecompressionStream("gzip"))).json();
  const total = columns.level.codes.length;
  const cell = (name, index) => columns[name].values[columns[name].codes[index]];
  let matches = [];
  let first = 0;

  function element(tag, className, ...children) {
    const made = document.createElement(tag);
    if (className) made.className = className;
    made.append(...children);
    return made;
  }

  function row(index) {
    const text = (name) => cell(name, index);
    const mark = (name) => element("span", `mark ${name}`, name);
    const place = element("td", "number", text("row"));
    place.dataset.label = "row";
    return element(
      "tr", "",
      element("td", "", mark(text("level")), " ", text("new") === "true" ? mark("new") : ""),
      element("td", "text", text("file"), text("sheet") && element("small", "", `sheet ${text("sheet")}`)),
      place,
      element("td", "", text("column")),
      element("td", "value", text("value")),
      element("td", "text wide", text("text"), element("small", "", text("rule"))),
    );
  }

  function show() {
    const last = Math.min(first + pageSize, matches.length);
    byId("findings").tBodies[0].replaceChildren(...matches.slice(first, last).map(row));
    const range = matches.length > pageSize ? `${number(first + 1)} to ${number(last)} of ` : "";
    const among = matches.length < total ? `, filtered from ${number(total)}` : "";
    const noun = matches.length === 1 ? "finding" : "findings";
    byId("shown").textContent = `${range}${number(matches.length)} ${noun}${among}`;
    byId("previous").hidden = byId("next").hidden = matches.length <= pageSize;
    byId("previous").disabled = first === 0;
    byId("next").disabled = last === matches.length;
  }

  function holding(word) {
    const searched = ["level", "file", "sheet", "row", "column", "value", "rule", "text"].map((name) => {
      const column = columns[name];
      column.lowered ??= column.values.map((value) => value.toLowerCase());
      const hits = column.lowered.map((value) => (name === "row" ? value === word : value.includes(word)));
      return [hits, column.codes];
    });
    return (index) => searched.some(([hits, codes]) => hits[codes[index]]);
  }

  function filter() {
    const wanted = ["level", "file", "rule"].map((name) => [name, fields[name].value]);
    wanted.push(["new", fields.new.checked ? "true" : ""]);
    const tests = [
      ...wanted.filter(([, value]) => value).map(([name, value]) => (index) => cell(name, index) === value),
      ...fields.search.value.toLowerCase().split(/\s+/).filter(Boolean).map(holding),
    ];
    matches = [];
    for (let index = 0; index < total; index++) {
      if (tests.every((passes) => passes(index))) matches.push(index);
    }
    first = 0;
    show();
  }

  for (const name of ["level", "file", "rule"]) {
    for (const value of columns[name].values) fields[name].append(new Option(value, value));
  }
  form.addEventListener("input", filter);
  form.addEventListener("submit", (event) => event.preventDefault());
  // The fields are emptied only after the event.
  form.addEventListener("reset", () => setTimeout(filter));
  byId("groups").addEventListener("click", ({ target }) => {
    if (!target.dataset.rule) return;
    form.reset();
    fields.file.value = target.dataset.file;
    fields.rule.value = target.dataset.rule;
  });
  for (const [id, step] of [["previous", -pageSize], ["next", pageSize]]) {
    byId(id).addEventListener("click", () => {
      first += step;
      show();
    });
  }
  form.hidden = false;
  filter();
})();
