//! Every small block by its name, with its setters and getters.

use std::io::SeekFrom;
use std::path::PathBuf;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use sidecore::blocks::{self, Arithmetic, Endianness, Integer, Reading, Real, WavFormat, Writing};
use sidecore::{Complex32, Handle};

use super::adjustable::{Answer, Argument, Arguments, Made, made};
use crate::pmt::PyPmt;

/// Calls `blocks::$make` with the arguments in these places.
macro_rules! new {
    ($make:ident $(::<$T:ty>)?, $a:ident $($place:literal)*) => {
        made(blocks::$make$(::<$T>)?($($a.get($place)?),*))?
    };
}

pub fn make(stem: &str, kind: &str, a: &Arguments<'_>) -> PyResult<Made> {
    match kind {
        "c" => number::<Complex32>(stem, a),
        "f" => real::<f32>(stem, a),
        "i" => integer::<i32>(stem, a),
        "s" => integer::<i16>(stem, a),
        "b" => integer::<u8>(stem, a),
        _ => stream(stem, a),
    }
}

fn unknown(stem: &str) -> PyErr {
    PyValueError::new_err(format!("there is no block {stem} of this type"))
}

fn order(lsb_first: bool) -> Endianness {
    if lsb_first {
        Endianness::LsbFirst
    } else {
        Endianness::MsbFirst
    }
}

fn integer<T: Integer + Argument + Answer>(stem: &str, a: &Arguments<'_>) -> PyResult<Made> {
    Ok(match stem {
        "and" => new!(and::<T>, a 0).done(),
        "or" => new!(or::<T>, a 0).done(),
        "xor" => new!(xor::<T>, a 0).done(),
        "not" => new!(not::<T>, a 0).done(),
        "and_const" => constant(blocks::and_const::<T>(a.get(0)?))?,
        "packed_to_unpacked" => {
            made(blocks::packed_to_unpacked::<T>(a.get(0)?, order(a.get(1)?)))?.done()
        }
        "unpacked_to_packed" => {
            made(blocks::unpacked_to_packed::<T>(a.get(0)?, order(a.get(1)?)))?.done()
        }
        _ => real::<T>(stem, a)?,
    })
}

fn real<T: Real + Argument + Answer>(stem: &str, a: &Arguments<'_>) -> PyResult<Made> {
    Ok(match stem {
        "abs" => new!(abs::<T>, a 0).done(),
        "max" => new!(max::<T>, a 0 1).done(),
        "min" => new!(min::<T>, a 0 1).done(),
        _ => number::<T>(stem, a)?,
    })
}

fn number<T: Arithmetic + Argument + Answer>(stem: &str, a: &Arguments<'_>) -> PyResult<Made> {
    let vector = || a.get::<Vec<T>>(0);
    Ok(match stem {
        "add" => new!(add::<T>, a 0).done(),
        "sub" => new!(sub::<T>, a 0).done(),
        "multiply" => new!(multiply::<T>, a 0).done(),
        "divide" => new!(divide::<T>, a 0).done(),
        "add_const" => constant(blocks::add_const::<T>(a.get(0)?))?,
        "add_const_v" => constant(blocks::add_const_v(&vector()?))?,
        "multiply_const" => constant(blocks::multiply_const::<T>(a.get(0)?, a.get(1)?))?,
        "multiply_const_v" => constant(blocks::multiply_const_v(&vector()?))?,
        "multiply_matrix" => constant(blocks::multiply_matrix(&vector()?, a.get(1)?))?,
        "integrate" => new!(integrate::<T>, a 0 1).done(),
        "moving_average" => new!(moving_average::<T>, a 0 1 2)
            .set("set", |b, (length, scale)| {
                b.set_length_and_scale(length, scale)
            })
            .get("length", |b| b.length())
            .get("scale", |b| b.scale())
            .done(),
        "mute" => new!(mute::<T>, a 0)
            .put("set_mute", |b, mute| b.set_mute(mute))
            .get("mute", |b| b.mute())
            .done(),
        "probe_signal" => new!(probe_signal::<T>, a 0)
            .get("level", |b| b.level().to_vec())
            .done(),
        _ => return Err(unknown(stem)),
    })
}

fn constant<T: Arithmetic + Argument + Answer>(
    block: sidecore::Result<Handle<blocks::Stepped<blocks::Constant<T>>>>,
) -> PyResult<Made> {
    let block = made(block)?.set("set_k", |b, k: Vec<T>| b.set_k(&k));
    Ok(block.get("k", |b| b.k().to_vec()).done())
}

fn stream(stem: &str, a: &Arguments<'_>) -> PyResult<Made> {
    Ok(match stem {
        "null_source" => new!(null_source, a 0).done(),
        "null_sink" => new!(null_sink, a 0).done(),
        "stream_to_vector" => new!(stream_to_vector, a 0 1).done(),
        "vector_to_stream" => new!(vector_to_stream, a 0 1).done(),
        "streams_to_vector" => new!(streams_to_vector, a 0 1).done(),
        "vector_to_streams" => new!(vector_to_streams, a 0 1).done(),
        "streams_to_stream" => new!(streams_to_stream, a 0 1).done(),
        "stream_to_streams" => new!(stream_to_streams, a 0 1).done(),
        "interleave" => new!(interleave, a 0 1).done(),
        "deinterleave" => new!(deinterleave, a 0 1).done(),
        "skiphead" => new!(skiphead, a 0 1).done(),
        "stream_mux" => made(blocks::stream_mux(a.get(0)?, &a.get::<Vec<_>>(1)?))?.done(),
        "stream_demux" => made(blocks::stream_demux(a.get(0)?, &a.get::<Vec<_>>(1)?))?.done(),
        "head" => new!(head, a 0 1)
            .put("reset", |b, _: Option<bool>| b.reset())
            .put("set_length", blocks::Head::set_length)
            .done(),
        "throttle" => new!(throttle, a 0 1 2 3)
            .set("set_sample_rate", blocks::Throttle::set_sample_rate)
            .get("sample_rate", blocks::Throttle::sample_rate)
            .done(),
        "copy" => new!(copy, a 0)
            .put("set_enabled", blocks::Valve::set_enabled)
            .get("enabled", blocks::Valve::enabled)
            .done(),
        "selector" => new!(selector, a 0 1 2)
            .put("set_enabled", blocks::Selector::set_enabled)
            .get("enabled", blocks::Selector::enabled)
            .set("set_input_index", |b, input| b.choose(input, b.chosen().1))
            .set("set_output_index", |b, output| {
                b.choose(b.chosen().0, output)
            })
            .get("input_index", |b| b.chosen().0)
            .get("output_index", |b| b.chosen().1)
            .done(),
        "delay" => new!(delay, a 0 1)
            .set("set_dly", blocks::Delay::set_dly)
            .get("dly", blocks::Delay::dly)
            .done(),
        "repeat" => new!(repeat, a 0 1)
            .set("set_interpolation", blocks::Repeat::set_interpolation)
            .get("interpolation", blocks::Repeat::interpolation)
            .done(),
        "keep_one_in_n" => new!(keep_one_in_n, a 0 1)
            .set("set_n", blocks::Keep::set_n)
            .done(),
        "keep_m_in_n" => new!(keep_m_in_n, a 0 1 2 3)
            .set("set_m", blocks::Keep::set_m)
            .set("set_n", blocks::Keep::set_n)
            .set("set_offset", blocks::Keep::set_offset)
            .done(),
        _ => conversion(stem, a)?,
    })
}

fn conversion(stem: &str, a: &Arguments<'_>) -> PyResult<Made> {
    let scaled = |block: sidecore::Result<Handle<blocks::Stepped<blocks::Scale>>>| {
        let block = made(block)?.set("set_scale", |b, scale| b.set_scale(scale));
        PyResult::Ok(block.get("scale", |b| b.scale()).done())
    };
    let widened = |block: sidecore::Result<Handle<blocks::FromIntegers>>| {
        let block = made(block)?.set("set_scale", blocks::FromIntegers::set_scale);
        let block = block.put("set_swap", blocks::FromIntegers::set_swap);
        PyResult::Ok(block.get("scale", blocks::FromIntegers::scale).done())
    };
    Ok(match stem {
        "complex_to_real" => new!(complex_to_real, a 0).done(),
        "complex_to_imag" => new!(complex_to_imag, a 0).done(),
        "complex_to_float" => new!(complex_to_float, a 0).done(),
        "complex_to_mag" => new!(complex_to_mag, a 0).done(),
        "complex_to_mag_squared" => new!(complex_to_mag_squared, a 0).done(),
        "complex_to_arg" => new!(complex_to_arg, a 0).done(),
        "complex_to_magphase" => new!(complex_to_magphase, a 0).done(),
        "float_to_complex" => new!(float_to_complex, a 0).done(),
        "magphase_to_complex" => new!(magphase_to_complex, a 0).done(),
        "uchar_to_float" => new!(uchar_to_float, a).done(),
        "float_to_uchar" => new!(float_to_uchar, a).done(),
        "char_to_short" => new!(char_to_short, a 0).done(),
        "short_to_char" => new!(short_to_char, a 0).done(),
        "char_to_float" => scaled(blocks::char_to_float(a.get(0)?, a.get(1)?))?,
        "int_to_float" => scaled(blocks::int_to_float(a.get(0)?, a.get(1)?))?,
        "float_to_char" => scaled(blocks::float_to_char(a.get(0)?, a.get(1)?))?,
        "float_to_short" => scaled(blocks::float_to_short(a.get(0)?, a.get(1)?))?,
        "float_to_int" => scaled(blocks::float_to_int(a.get(0)?, a.get(1)?))?,
        "complex_to_interleaved_short" => {
            scaled(blocks::complex_to_interleaved_short(a.get(0)?, a.get(1)?))?
        }
        "complex_to_interleaved_char" => {
            scaled(blocks::complex_to_interleaved_char(a.get(0)?, a.get(1)?))?
        }
        "short_to_float" => widened(blocks::short_to_float(a.get(0)?, a.get(1)?))?,
        "interleaved_short_to_complex" => {
            widened(blocks::interleaved_short_to_complex(a.get(0)?, a.get(1)?))?
        }
        "interleaved_char_to_complex" => {
            widened(blocks::interleaved_char_to_complex(a.get(0)?, a.get(1)?))?
        }
        "pack_k_bits_bb" => new!(pack_k_bits_bb, a 0).done(),
        "unpack_k_bits_bb" => new!(unpack_k_bits_bb, a 0).done(),
        "repack_bits_bb" => {
            let (key, order) = (a.get::<String>(2)?, order(a.get(4)?));
            made(blocks::repack_bits_bb(
                a.get(0)?,
                a.get(1)?,
                &key,
                a.get(3)?,
                order,
            ))?
            .set("set_k_and_l", |b, (k, l)| b.set_k_and_l(k, l))
            .done()
        }
        _ => arithmetic(stem, a)?,
    })
}

fn arithmetic(stem: &str, a: &Arguments<'_>) -> PyResult<Made> {
    let rms = |block: sidecore::Result<Handle<blocks::Stepped<blocks::Rms>>>| {
        PyResult::Ok(
            made(block)?
                .set("set_alpha", |b, alpha| b.set_alpha(alpha))
                .done(),
        )
    };
    Ok(match stem {
        "conjugate_cc" => new!(conjugate_cc, a).done(),
        "multiply_conjugate_cc" => new!(multiply_conjugate_cc, a 0).done(),
        "nlog10_ff" => new!(nlog10_ff, a 0 1 2).done(),
        "vco_f" => new!(vco_f, a 0 1 2).done(),
        "vco_c" => new!(vco_c, a 0 1 2).done(),
        "rms_ff" => rms(blocks::rms_ff(a.get(0)?))?,
        "rms_cf" => rms(blocks::rms_cf(a.get(0)?))?,
        "threshold_ff" => new!(threshold_ff, a 0 1 2)
            .set("set_lo", |b, lo| b.set_lo(lo))
            .set("set_hi", |b, hi| b.set_hi(hi))
            .set("set_last_state", |b, state| b.set_last_state(state))
            .get("lo", |b| b.limits().0)
            .get("hi", |b| b.limits().1)
            .get("last_state", |b| b.last_state())
            .done(),
        "rotator_cc" => new!(rotator_cc, a 0)
            .set("set_phase_inc", blocks::Rotator::set_phase_inc)
            .put("set_tag_inc_updates", blocks::Rotator::set_tag_inc_updates)
            .get("phase_inc", blocks::Rotator::phase_inc)
            .done(),
        _ => file(stem, a)?,
    })
}

fn reading((repeat, offset, length): (bool, u64, u64)) -> Reading {
    Reading {
        repeat,
        offset,
        length,
    }
}

fn file(stem: &str, a: &Arguments<'_>) -> PyResult<Made> {
    let path = a.get::<PathBuf>(0)?;
    Ok(match stem {
        "file_source" => made(blocks::file_source(a.get(1)?, path, reading(a.get(2)?)))?
            .set("open", |b, (path, part): (PathBuf, _)| {
                b.reopen(path, reading(part))
            })
            .put("close", |b, _: Option<bool>| b.close())
            .put("set_begin_tag", |b, key: PyPmt| b.set_begin_tag(key.0))
            .method("seek", |b, (item, whence): (i64, u8)| {
                let to = match whence {
                    0 => item.try_into().ok().map(SeekFrom::Start),
                    1 => Some(SeekFrom::Current(item)),
                    _ => item.checked_neg().map(SeekFrom::End),
                };
                Ok(to.is_some_and(|to| b.lock().seek_item(to)))
            })
            .done(),
        "file_sink" => {
            let writing = if a.get(2)? {
                Writing::Append
            } else {
                Writing::Replace
            };
            made(blocks::file_sink(a.get(1)?, path, writing))?
                .set("open", |b, path: PathBuf| b.reopen(path))
                .put("close", |b, _: Option<bool>| b.close())
                .done()
        }
        "wavfile_source" => {
            let repeat = a.get(1)?;
            made::<blocks::WavSource>(a.waiting(|| blocks::wavfile_source(path, repeat)))?
                .method("format", |source, _: Option<bool>| {
                    let format = source.format();
                    Ok((format.channels, format.sample_rate, format.bits))
                })
                .done()
        }
        "wavfile_sink" => {
            let (channels, sample_rate, bits, float) = a.get(1)?;
            let format = WavFormat {
                channels,
                sample_rate,
                bits,
                float,
            };
            made::<sidecore::recording::Sink>(blocks::wavfile_sink(
                path,
                format,
                a.get(2)?,
                a.get(3)?,
            ))?
            .method("open", |sink, path: PathBuf| sink.open(path))
            .method("close", |sink, _: Option<bool>| {
                sink.close();
                Ok(())
            })
            .done()
        }
        _ => return Err(unknown(stem)),
    })
}
