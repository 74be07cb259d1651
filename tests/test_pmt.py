"""``pmt`` against GNU Radio's, and at its limits."""

import numpy as np
import pytest
from sidecore import blocks, gr, pmt
from support import connected, script

VALUES = """
    PMT_NIL; PMT_T; PMT_F; a; one; from_long(-2**40); from_uint64(2**63); from_double(1/3);
    from_double(1e20); from_double(-1.5e-7); from_double(999999.5); from_double(100000.0);
    from_double(float('inf')); from_float(.1); from_complex(1-2.5j); from_complex(1, 2); cons(a, b);
    list3(a, b, one); d; dict_add(d, a, b); dict_delete(d, a); dict_keys(d); dict_values(d); cdr(d);
    dict_update(d, to_pmt({'c': 1, 'a': 3})); make_tuple(); make_tuple(a, d); make_vector(2, a);
    init_u8vector(2, [1, 65]); init_s8vector(1, [-1]); init_f32vector(2, [1.5, .1]);
    init_c32vector(1, [1+2j]); make_u16vector(2, 7); init_s32vector(1, [-5, 6]); cons(a, d);
    init_f64vector(1, [1e-3]); init_c64vector(1, [.1j]); cons(d, init_u8vector(1, [1]));
    to_pmt([1, 'a', (2., None, True)]); to_pmt(np.ones((2, 2), 'f')); mp('a'); mp(a, b);
    nth(5, list1(a)); nthcdr(1, list2(a, b)); assq(a, d); assoc(one, d); memq(b, list2(a, b));
    list_add(list1(a), b); list_rm(list3(a, b, a), a); reverse(list2(a, b)); to_tuple(list2(a, b));
    cadr(list2(a, b)); dict_ref(d, a, PMT_F); dict_ref(cons(a, b), a, PMT_F); acons(a, b, PMT_NIL)
"""
QUESTIONS = """
    write_string serialize_str to_python length to_bool to_long to_uint64 to_double to_float
    to_complex symbol_to_string car cdr is_null is_bool is_true is_false is_symbol is_number
    is_integer is_uint64 is_real is_complex is_pair is_dict is_tuple is_vector is_uniform_vector
    is_blob is_pdu is_u8vector is_c32vector u8vector_elements f32vector_elements
    uniform_vector_itemsize
"""


def values(module):
    scope = {**vars(module), "np": np}
    exec("a, b, one = intern('a'), intern('b'), from_long(1)", scope)
    exec("d = dict_add(dict_add(make_dict(), a, one), b, from_double(2.5))", scope)
    return {text.strip(): eval(text.strip(), scope) for text in VALUES.split(";")}


def answer(module, question, value):
    try:
        return repr(getattr(module, question)(value))
    except (ValueError, RuntimeError):
        return "an error"


@pytest.mark.gnuradio
def test_every_value_answers_as_gnu_radios_does():
    import pmt as theirs

    differences = [
        (question, text, expected, found)
        for (text, ours), other in zip(values(pmt).items(), values(theirs).values())
        for question in QUESTIONS.split()
        for expected in [answer(theirs, question, other)]
        for found in {answer(pmt, question, ours), answer(pmt, question, other)}
        # GNU Radio cannot convert that one.
        if found != expected and (question, text) != ("to_python", "init_s8vector(1, [-1])")
    ]
    assert differences == []


@pytest.mark.gnuradio
@pytest.mark.parametrize("relation", ["eqv", "equal"])
def test_values_compare_as_gnu_radios_do(relation):
    import pmt as theirs

    def table(module):
        left, right = values(module), values(module)
        same = getattr(module, relation)
        return {(x, y) for x in left for y in right if same(left[x], right[y])}

    assert table(pmt) == table(theirs)


@pytest.mark.gnuradio
def test_a_script_that_imports_gnu_radios_pmt_gets_its_objects():
    child = script("""
        import numpy, pmt
        class look(gr.sync_block):
            def __init__(self):
                gr.sync_block.__init__(self, "look", [numpy.float32], [numpy.float32])
                self.message_port_register_in(pmt.intern("in"))
                self.set_msg_handler(pmt.intern("in"), lambda m: print(pmt.to_long(m)))
            def work(self, inputs, outputs):
                print([pmt.to_long(tag.value) for tag in self.get_tags_in_window(0, 0, 1)])
                return 1
        block, sink, graph = look(), blocks.vector_sink_f(), gr.top_block()
        tag = gr.python_to_tag([0, pmt.intern("k"), pmt.from_long(2)])
        graph.connect(blocks.vector_source_f([0], tags=[tag]), block, sink)
        block._post(pmt.intern("in"), pmt.from_long(1))
        graph.run()
        print(pmt.symbol_to_string(sink.tags()[0].key))
    """)
    assert child.communicate(timeout=60) == ("1\n[2]\nk\n", "")


def carried(value):
    sink, tag = blocks.vector_sink_f(), gr.tag_t(0, pmt.intern("k"), value)
    connected(blocks.vector_source_f([0], tags=[tag]), sink).run()
    return sink.tags()[0].value


def test_every_value_survives_a_flowgraph_and_serialisation():
    every = [*values(pmt).values(), *(pmt.to_pmt(np.ones(2, code)) for code in "bBhHiIqQfdFD")]
    for value in every:
        for copy in (carried(value), pmt.deserialize_str(pmt.serialize_str(value))):
            assert pmt.equal(copy, value)
            assert repr(pmt.to_python(copy)) == repr(pmt.to_python(value))


def test_a_long_list_needs_no_deep_stack():
    chain = pmt.PMT_NIL
    for _ in range(100_000):
        chain = pmt.cons(pmt.PMT_T, chain)
    assert pmt.equal(carried(chain), chain)
    assert repr(chain) == f"({' '.join(['#t'] * 100_000)})"


def test_a_change_shows_in_whatever_holds_the_vector():
    pdu = pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(2, 0))
    pmt.u8vector_set(pmt.cdr(pdu), 1, 9)
    assert repr(pdu) == "(() . #[0 9])"


def test_a_value_that_contains_itself_is_refused():
    vector = pmt.make_vector(1, pmt.PMT_T)
    pmt.vector_set(vector, 0, vector)
    with pytest.raises(ValueError, match="contains itself"):
        carried(vector)
    pair = pmt.list1(pmt.PMT_T)
    with pytest.raises(ValueError, match="no end"):
        pmt.set_cdr(pair, pair)


@pytest.mark.parametrize(
    ("mistake", "kind", "words"),
    [
        (lambda: pmt.to_long(pmt.intern("x")), ValueError, "signed integer .* not the symbol x"),
        (lambda: pmt.cons("a", 1), TypeError, "not this str. pmt.to_pmt"),
        (lambda: pmt.from_long(2**63), ValueError, "does not fit"),
        (lambda: pmt.init_u8vector(3, [1]), ValueError, "only 1 numbers"),
        (lambda: pmt.init_u8vector(1, [256]), ValueError, "from 0 to 255"),
        (lambda: pmt.deserialize_str(b"\x02\x00\x09a"), ValueError, "PMT"),
        (lambda: blocks.vector_source_f([0], tags=[3]), TypeError, "gr.tag_t is needed"),
        (lambda: blocks.vector_source_f([0], tags=[gr.tag_t(-1)]), ValueError, "offset is -1"),
        (lambda: gr.python_to_tag([0, "key", 1]), ValueError, "a PMT as its key"),
    ],
)
def test_a_mistake_is_named(mistake, kind, words):
    with pytest.raises(kind, match=words):
        mistake()
