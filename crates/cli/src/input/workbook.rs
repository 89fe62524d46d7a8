//! xlsx workbooks. Every visible sheet that has a header row is read, in order.

use std::fs::File;
use std::io::BufReader;
use std::sync::Arc;

use calamine::{Data, Dimensions, Reader, SheetType, SheetVisible, Xlsx, XlsxError};
use prezzo::Value;

use super::header::{self, Header, MAX_ROWS_ABOVE, NO_HEADER, SAMPLE_ROWS};
use super::{Entry, MAX_DOCUMENT_BYTES, Place, cannot_read, too_large};
use crate::output::remark;

/// The most cells of a sheet, counting the empty ones left of a filled one.
const MAX_CELLS: usize = 30_000_000;

/// Stands for a formula that a script wrote and nothing has computed, so that its field refuses it.
const UNCOMPUTED: &str = "a formula with no value; open and save the workbook";

type Workbook = Xlsx<BufReader<File>>;

pub fn read(file: BufReader<File>) -> Result<Vec<Entry>, String> {
    if file.get_ref().metadata().map_err(cannot_read)?.len() > MAX_DOCUMENT_BYTES {
        return Err(too_large());
    }
    let mut workbook = Workbook::new(file).map_err(damaged)?;
    let sheets = workbook.sheets_metadata().to_vec();
    let (mut entries, mut skipped, mut has_header) = (Vec::new(), Vec::new(), false);
    for sheet in sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet) {
        let mut rows = rows(&mut workbook, &sheet.name)?;
        let found =
            rows.iter().take(MAX_ROWS_ABOVE).position(|(_, cells)| header::score(cells).is_some());
        let Some(top) = found.filter(|_| sheet.visible == SheetVisible::Visible) else {
            skipped.extend((!rows.is_empty()).then_some(&sheet.name));
            continue;
        };
        has_header = true;
        let mut body = rows.split_off(top + 1);
        let merges = workbook.merge_cells_by_sheet_name(&sheet.name).map_err(damaged)?;
        fill_merged(&mut body, &merges).ok_or_else(|| too_many_cells(&sheet.name))?;
        for (row, cells) in &rows[..top] {
            let place = Place::Row { sheet: sheet.name.as_str().into(), row: *row };
            header::warn_if_trade(&place, cells, &rows[top].1);
        }
        let header = Header::new(
            &rows[top].1,
            body.iter().take(SAMPLE_ROWS).map(|(_, cells)| cells.as_slice()),
        )?;
        let name: Arc<str> = sheet.name.as_str().into();
        let entry = |(row, cells)| {
            Some(Entry::new(Place::Row { sheet: Arc::clone(&name), row }, header.content(cells)?))
        };
        entries.extend(body.into_iter().filter_map(entry));
    }
    if !has_header {
        return Err(NO_HEADER.into());
    }
    for name in skipped {
        remark(
            "warning",
            &format!("sheet {name} is hidden or has no header row, and is passed over"),
        );
    }
    Ok(entries)
}

fn damaged(error: XlsxError) -> String {
    format!("is not a readable xlsx workbook: {error}")
}

fn too_many_cells(sheet: &str) -> String {
    format!("has more than {MAX_CELLS} cells in sheet {sheet}; use CSV, which streams")
}

/// A cell merged down a column holds for each of its rows. `None` if that passes [`MAX_CELLS`].
fn fill_merged(rows: &mut [(u32, Vec<Value>)], merges: &[Dimensions]) -> Option<()> {
    let mut allowed = MAX_CELLS;
    for &Dimensions { start: (first, column), end: (last, _) } in merges {
        // Merges count rows from 0.
        let (column, from) = (column as usize, rows.partition_point(|(row, _)| *row <= first));
        let Some(((row, cells), below)) = rows[from..].split_first_mut() else { continue };
        let Some(value) = cells.get(column).filter(|_| *row - 1 == first) else { continue };
        for (_, cells) in below.iter_mut().take_while(|(row, _)| *row - 1 <= last) {
            allowed = allowed.checked_sub(1 + column.saturating_sub(cells.len()))?;
            cells.resize(cells.len().max(column + 1), Value::Null);
            cells[column] = value.clone();
        }
    }
    Some(())
}

/// The filled rows with their numbers. Cells are streamed, since a sheet's declared range may be vast.
fn rows(workbook: &mut Workbook, sheet: &str) -> Result<Vec<(u32, Vec<Value>)>, String> {
    let mut reader = workbook.worksheet_cells_reader(sheet).map_err(damaged)?;
    let (mut rows, mut total): (Vec<(u32, Vec<Value>)>, usize) = (Vec::new(), 0);
    while let Some(cell) = reader.next_cell_with_formula_metadata().map_err(damaged)? {
        let (row, column) = (cell.pos.0.saturating_add(1), cell.pos.1 as usize);
        let value = match (cell.value.into(), cell.formula) {
            (Data::Empty, Some(_)) => UNCOMPUTED.into(),
            (data, _) => value(data),
        };
        if value == Value::Null {
            continue;
        }
        if rows.last().is_none_or(|(last, _)| *last != row) {
            rows.push((row, Vec::new()));
        }
        let Some((_, cells)) = rows.last_mut() else { continue };
        total += (column + 1).saturating_sub(cells.len());
        if total > MAX_CELLS {
            return Err(too_many_cells(sheet));
        }
        cells.resize(cells.len().max(column + 1), Value::Null);
        cells[column] = value;
    }
    Ok(rows)
}

fn value(cell: Data) -> Value {
    match cell {
        Data::Empty => Value::Null,
        Data::Bool(flag) => flag.into(),
        Data::Float(number) if number.fract() == 0.0 && number.abs() < 1e15 => {
            Value::Integer(number as i128)
        }
        Data::Float(number) => number.into(),
        // A number of years in a column that is formatted as dates is still a number of years.
        Data::DateTime(moment) if !(1000.0..1e6).contains(&moment.as_f64()) => {
            moment.as_f64().into()
        }
        Data::DateTime(moment) => {
            let (year, month, day, ..) = moment.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02}").into()
        }
        other => other.to_string().into(),
    }
}
